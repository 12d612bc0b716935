#include "progress_display.hpp"

#include <fmt/core.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <algorithm>
#include <cstdio>

#include "command.hpp"
#include "mfss/text/words.hpp"

namespace mfss::cli {

ProgressDisplay::ProgressDisplay() : terminal_(isatty(STDERR_FILENO) != 0) {}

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
  if (!terminal_) return note(line);

  winsize window{};
  const int columns = ioctl(STDERR_FILENO, TIOCGWINSZ, &window) == 0 && window.ws_col > 0 ? window.ws_col : 80;
  const int width = std::clamp(columns - 60, 4, 40);
  line = fmt::format("[{:<{}}] {}", std::string(static_cast<std::size_t>(share * width), '#'), width, line)
             .substr(0, columns - 1);
  std::fputs(fmt::format("\r{}\x1b[K{}", line, progress.last ? "\n" : "").c_str(), stderr);
}

}  // namespace mfss::cli
