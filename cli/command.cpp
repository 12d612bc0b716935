#include "command.hpp"

#include <fmt/core.h>

#include <atomic>
#include <cerrno>
#include <csignal>
#include <cstdio>
#include <stdexcept>
#include <system_error>

#include "mfss/campaign/resources.hpp"
#include "mfss/text/words.hpp"

namespace mfss::cli {
namespace {
std::atomic<bool> signalled = false;
}

text::Option json_option() { return {"json", "", "print the result as JSON"}; }

text::Option threads_option() { return {"threads", "N", "default: every core that the process may use"}; }

std::vector<text::Option> hardware_options() {
  return {{"device", "D", "auto (default: every GPU, or else the CPU), cpu, cuda, or cuda:0,1"},
          {"solver", "S", text::join(solver_names(), ", ") + " (default: auto)"},
          threads_option(),
          {"memory", "GB", "plan within this much host memory (default: what is available)"}};
}

int parse_threads(const text::Settings& settings) {
  return static_cast<int>(settings.integer("threads", 1, 4096).value_or(available_cores()));
}

Hardware parse_hardware(const text::Settings& settings) {
  Hardware hardware{.device = settings.string("device").value_or("auto"),
                    .solver = static_cast<Solver>(settings.choice("solver", solver_names()).value_or(0))};
  if (settings.has("threads")) hardware.threads = parse_threads(settings);
  if (const auto gigabytes = settings.number("memory")) {
    if (*gigabytes <= 0 || *gigabytes > 1e6) settings.refuse("memory", "is out of range; it is in GB, above 0");
    hardware.memory = static_cast<std::size_t>(*gigabytes * 1e9);
  }
  return hardware;
}

void print(std::string_view text) {
  if (std::fwrite(text.data(), 1, text.size(), stdout) != text.size() || std::fflush(stdout) != 0) {
    throw std::runtime_error("cannot write to standard output: " + std::generic_category().message(errno));
  }
}

void note(const std::string& message) { std::fputs(fmt::format("mfss: {}\n", message).c_str(), stderr); }

void warn(const std::vector<std::string>& warnings) {
  for (const std::string& warning : warnings) note("warning: " + warning);
}

std::function<bool()> catch_stop_signals() {
  struct sigaction action{};
  action.sa_handler = [](int) { signalled = true; };
  action.sa_flags = SA_RESTART;
  sigaction(SIGTERM, &action, nullptr);
  action.sa_flags |= static_cast<int>(SA_RESETHAND);
  sigaction(SIGINT, &action, nullptr);
  return [] { return signalled.load(); };
}

}  // namespace mfss::cli
