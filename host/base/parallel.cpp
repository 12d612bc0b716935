#include "host/base/parallel.hpp"

#include <algorithm>
#include <atomic>
#include <future>
#include <mutex>
#include <vector>

namespace mfss {

void parallel_for_by_thread(std::size_t count, const Work& work, const std::function<void(std::size_t, int)>& body) {
  std::atomic<std::size_t> next = 0;
  std::exception_ptr error;
  std::once_flag first_error;
  const auto keeping_error = [&](const auto& action) {
    try {
      action();
    } catch (...) {
      next = count;
      std::call_once(first_error, [&] { error = std::current_exception(); });
    }
  };
  const auto check_stop = [&] {
    if (work.stop && work.stop()) throw Stopped();
  };
  const auto serve = [&](int thread) {
    keeping_error([&] {
      for (std::size_t i = next++; i < count; i = next++) {
        if (thread == 0) check_stop();
        body(i, thread);
      }
    });
  };
  std::vector<std::future<void>> helpers;
  for (int thread = 1; thread < work.threads && static_cast<std::size_t>(thread) < count; ++thread)
    helpers.push_back(std::async(std::launch::async, serve, thread));
  serve(0);
  constexpr std::chrono::milliseconds kBetweenLooks(20);  // too short for a user to notice
  for (const std::future<void>& helper : helpers) {
    while (helper.wait_for(kBetweenLooks) != std::future_status::ready) keeping_error(check_stop);
  }
  if (error) std::rethrow_exception(error);
}

void parallel_for(std::size_t count, const Work& work, const std::function<void(std::size_t)>& body) {
  parallel_for_by_thread(count, work, [&](std::size_t i, int /*thread*/) { body(i); });
}

}  // namespace mfss
