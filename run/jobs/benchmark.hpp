// `mfss bench`: states or slices a second for each device, solver and size, within a limit on time.
#pragma once

#include "run/hardware/costs.hpp"
#include "run/hardware/plan.hpp"

namespace mfss {

struct BenchRequest {
  Study study;  ///< of a built-in model, or a declared one; with a `bar_length`, its bars are measured
  double disorder = kCriticalDisorder;
  std::vector<int> sizes;  ///< none for the default ones
  Hardware hardware;
  std::optional<double> seconds;  ///< for each row; by default 10, or less if all would take over four minutes
};

struct BenchDevice {
  std::string name;         ///< as `--device` has it
  std::string description;  ///< the maker's name, with the threads or the memory
  std::optional<cuda::Gpu> gpu;
};

struct BenchRow {
  BenchDevice device;
  EngineSpec engine;
  int engines = 0;  ///< side by side
  Rate rate;
  std::size_t memory = 0;  ///< of the device, for all engines
  /// For the states of Phys. Rev. B 84, 134209 (2011), scaled from this row and the earlier ones of its device and
  /// solver. Only for that paper's model.
  std::optional<double> paper_seconds;
  std::string skipped;  ///< the reason, if there is no rate
};

/// The GPUs come first. Throws std::invalid_argument if one that is asked for is not there.
std::vector<BenchDevice> bench_devices(const BenchRequest& request, const Notify& notify);

/// Calls `done` with each row when it has been measured. Returns false if `stop` ended it early.
bool benchmark(const BenchRequest& request, const std::vector<BenchDevice>& devices, const std::function<bool()>& stop,
               const std::function<void(const BenchRow&)>& done);

}  // namespace mfss
