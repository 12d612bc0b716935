// What this process may really use: a container or a batch job gets less than the machine has.
#pragma once

#include <cstddef>
#include <filesystem>
#include <optional>
#include <vector>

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

}  // namespace mfss
