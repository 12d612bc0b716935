#include <fmt/format.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <algorithm>
#include <chrono>
#include <cstdio>

#include "host/text/words.hpp"
#include "run/jobs/run_output.hpp"

namespace mfss {

ProgressDisplay::ProgressDisplay()
    : ProgressDisplay([](const std::string& text) { std::fputs(text.c_str(), stderr); }, isatty(STDERR_FILENO) != 0) {}

ProgressDisplay::ProgressDisplay(Write write, bool terminal) : write_(std::move(write)), terminal_(terminal) {}

void ProgressDisplay::operator()(const Progress& progress) {
  if (progress.seconds < next_ && !progress.last) return;
  next_ = progress.seconds + (terminal_ ? 0.2 : std::clamp(progress.seconds / 2, 5.0, 600.0));
  const double share = std::min(progress.share + 1e-9, 1.0);
  std::string line = fmt::format("{:3}%, {}/{} samples", static_cast<int>(100 * share), progress.done, progress.total);
  if (progress.done > 0) {
    const double rate = static_cast<double>(progress.done) / progress.seconds;
    line += rate >= 1 ? fmt::format(", {:.1f}/s, ", rate) : fmt::format(", {:.1f}/h, ", 3600 * rate);
    line += progress.last ? "took " + text::duration(progress.seconds)
                          : text::duration(progress.seconds * (1 - share) / share) + " left";
  }
  if (!terminal_) return write_(fmt::format("mfss: {}\n", line));

  winsize window{};
  const int columns = ioctl(STDERR_FILENO, TIOCGWINSZ, &window) == 0 && window.ws_col > 0 ? window.ws_col : 80;
  const int width = std::clamp(columns - 60, 4, 40);
  line = fmt::format("[{:<{}}] {}", std::string(static_cast<std::size_t>(share * width), '#'), width, line)
             .substr(0, columns - 1);
  write_(fmt::format("\r{:<{}}{}", line, std::min(columns - 1, 110), progress.last ? "\n" : ""));
}

std::function<void(std::size_t, std::size_t)> counting(std::function<void(const Progress&)> display) {
  return [display = std::move(display), start = std::chrono::steady_clock::now()](std::size_t done,
                                                                                  std::size_t total) mutable {
    const std::chrono::duration<double> taken = std::chrono::steady_clock::now() - start;
    display({done, total, static_cast<double>(done) / static_cast<double>(total), taken.count(), done == total});
  };
}

}  // namespace mfss
