// Which devices take the bars of each width.
#pragma once

#include "run/hardware/resources.hpp"

namespace mfss {

struct BarHardware {
  GpuShare gpus;
  bool are_named = false;  ///< if so, the CPU takes only what they cannot
  int threads = 1;
  std::size_t memory = 0;
};

/// Adds so many bars of each width to the devices, and the devices that they need. Throws std::invalid_argument if one
/// fits in no memory, and std::runtime_error if a GPU that was named fails its check.
void plan_bars(const Study& study, const std::map<int, std::uint64_t>& bars, const BarHardware& hardware,
               const Notify& notify, std::vector<DevicePlan>& devices);

}  // namespace mfss
