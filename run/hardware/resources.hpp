// The cores, the memory and the GPUs that this process may use: a container or a batch job gets less than the
// machine has.
#pragma once

#include <cstddef>
#include <filesystem>
#include <optional>
#include <vector>

#include "run/hardware/plan.hpp"

namespace mfss {

/// The numbers of the cores that it may run on. A quota can leave it less than all of their time.
std::vector<int> allowed_cores();
int available_cores();
std::size_t available_memory();

/// The tightest limits on this process's control group and its ancestors (cgroup v1 or v2).
struct GroupLimits {
  std::optional<double> cores, bytes;
};

/// `root` is "/" except in tests.
GroupLimits group_limits(const std::filesystem::path& root = "/");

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
