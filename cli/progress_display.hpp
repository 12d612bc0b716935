#pragma once

#include "mfss/campaign/run.hpp"

namespace mfss::cli {

/// Shows progress on standard error: a bar on a terminal, and in a log a plain line at intervals that grow to ten
/// minutes.
class ProgressDisplay {
 public:
  ProgressDisplay();
  void operator()(const Progress& progress);

 private:
  bool terminal_;
  double next_ = 0;  ///< seconds
};

}  // namespace mfss::cli
