// What a run will take: `mfss run --dry-run`.
#pragma once

#include "campaign/run/run.hpp"

namespace mfss {

struct SizeForecast {
  int size = 0;
  std::uint64_t samples = 0;      ///< to do
  std::string solver;             ///< or "bars"
  double seconds_per_sample = 0;  ///< on one core, or one GPU
  double seconds = 0;             ///< for all, on all threads
  std::size_t memory = 0, disk = 0;
};

struct Forecast {
  std::vector<SizeForecast> sizes;
  int threads = 0;
};

/// Changes nothing on the disk. The times come from trials on this machine. A lattice whose nominal cost is above
/// `longest_trial` is scaled from the largest whose cost is not.
Forecast forecast(const Campaign& campaign, const RunOptions& options, double longest_trial = 2);

}  // namespace mfss
