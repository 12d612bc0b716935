#include <fmt/format.h>

#include <atomic>
#include <cerrno>
#include <csignal>
#include <cstdio>
#include <stdexcept>
#include <system_error>

#include "command.hpp"
#include "host/store/atomic_file.hpp"

namespace mfss::cli {
namespace {
std::atomic<bool> signalled = false;
}

text::Option json_option() { return {"json", "", "print the result as JSON"}; }

text::Option save_option(const std::string& name) {
  return {"out", "DIR", fmt::format("also save the result there as {}, for `mfss report`", name)};
}

std::function<void(const std::string&)> saver(const text::Settings& settings, const std::string& name) {
  const std::optional<std::string> out = settings.string("out");
  if (!out) return [](const std::string&) {};
  prepare_folder(*out);
  return [path = std::filesystem::path(*out) / name](const std::string& bytes) { write_atomically(path, bytes); };
}

void print(std::string_view text) {
  if (std::fwrite(text.data(), 1, text.size(), stdout) != text.size() || std::fflush(stdout) != 0) {
    throw std::runtime_error("cannot write to standard output: " + std::generic_category().message(errno));
  }
}

void note(const std::string& message) { std::fputs(fmt::format("mfss: {}\n", message).c_str(), stderr); }

void warn(const std::vector<Warning>& warnings) {
  for (const Warning& warning : warnings) note("warning: " + warning.text);
}

std::function<bool()> catch_stop_signals() {
  struct sigaction action{};
  action.sa_handler = [](int) { signalled = true; };
  action.sa_flags = SA_RESTART;
  sigaction(SIGTERM, &action, nullptr);
  sigaction(SIGUSR1, &action, nullptr);
  action.sa_flags |= static_cast<int>(SA_RESETHAND);
  sigaction(SIGINT, &action, nullptr);
  return [] { return signalled.load(); };
}

}  // namespace mfss::cli
