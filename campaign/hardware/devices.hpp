#pragma once

#include "campaign/hardware/plan.hpp"

namespace mfss {

/// The GPUs that `--device` stands for; none means the CPU. Tells `notify` what "auto" came to, and why. Throws
/// std::invalid_argument, with the cause, if a GPU that is asked for is not there.
std::vector<cuda::Gpu> choose_gpus(const std::string& device, const Notify& notify);

struct GpuShare {
  std::vector<cuda::Gpu> gpus;
  int users = 1;  ///< of each of them
};

/// Deals the GPUs to the processes that see them or, if there are more processes, the processes to the GPUs.
GpuShare own_gpus(const std::vector<cuda::Gpu>& gpus, const NodeShare& share);

}  // namespace mfss
