// A long call from Python: it runs without the GIL, writes to Python's sys.stderr, and notices Ctrl-C.
#pragma once

#include <nanobind/nanobind.h>

#include <atomic>
#include <chrono>
#include <exception>
#include <optional>
#include <thread>

#include "run/jobs/run.hpp"

namespace mfss::python {

class Call {
 public:
  /// Made with the GIL held.
  explicit Call(bool verbose);

  /// Runs `work` without the GIL. What a signal handler or a user's function has raised meanwhile takes the place of
  /// its result.
  template <typename Work>
  auto operator()(Work work) {
    std::optional<decltype(work())> result;
    try {
      const nanobind::gil_scoped_release release;
      result.emplace(work());
    } catch (const std::exception&) {
      if (!raised_) throw;
    }
    if (raised_) std::rethrow_exception(raised_);
    return std::move(result).value();
  }

  // These are for `work` to use.
  [[nodiscard]] std::function<bool()> stop();
  [[nodiscard]] Notify notify();
  [[nodiscard]] std::function<void(const Progress&)> progress();
  [[nodiscard]] Store open(const std::filesystem::path& folder, bool verify = false);

  /// To Python's stderr, even if the call is not verbose.
  void say(const std::string& text);

  /// Within a `catch`, on any thread: stops the work, and keeps the exception if it is the first.
  void keep_exception();

 private:
  /// Keeps the first exception for later, since the library's threads must end in order.
  void with_python(const std::function<void()>& action);
  void write(const std::string& text) {
    if (verbose_) say(text);
  }

  bool verbose_, interactive_;
  std::thread::id caller_ = std::this_thread::get_id();
  std::chrono::steady_clock::time_point next_look_;
  std::atomic<bool> stopping_ = false;
  std::exception_ptr raised_;
};

}  // namespace mfss::python
