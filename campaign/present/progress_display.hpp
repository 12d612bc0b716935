#pragma once

#include "campaign/run/run.hpp"

namespace mfss {

/// Shows progress on standard error: a bar on a terminal, and in a log a plain line at intervals that grow to ten
/// minutes.
class ProgressDisplay {
 public:
  using Write = std::function<void(const std::string&)>;

  ProgressDisplay();
  /// Gives `write` what would go to standard error.
  ProgressDisplay(Write write, bool terminal);
  void operator()(const Progress& progress);

 private:
  Write write_;
  bool terminal_;
  double next_ = 0;  ///< seconds
};

/// For work whose items all cost the same: takes the items done and their total, and keeps the time itself.
std::function<void(std::size_t, std::size_t)> counting(std::function<void(const Progress&)> display);

}  // namespace mfss
