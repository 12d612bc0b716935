// What a run will take: `mfss run --dry-run`.
#pragma once

#include "run/jobs/run.hpp"

namespace mfss {

struct SizeForecast {
  SampleSize size;
  std::uint64_t samples = 0;      ///< to do
  std::string solver;             ///< or "bars"
  double seconds_per_sample = 0;  ///< on one core, or one GPU
  double seconds = 0;             ///< for all, on all threads
  std::size_t memory = 0, disk = 0;
  /// Of a declared model: the rows and hops of a lattice or of a bar's cell, and a bar's channels, sectors and method.
  Json understood = Json::object();
};

struct Forecast {
  std::vector<SizeForecast> sizes;
  int threads = 0;
  Json model = Json::object();  ///< if it is declared: its sites, and the rows and hops of a cell
};

/// Changes nothing on the disk. The times come from trials on this machine.
Forecast forecast(const Campaign& campaign, const RunOptions& options);

}  // namespace mfss
