#pragma once

#include <cuda_runtime_api.h>

#include <functional>

namespace mfss::emulator {

/// Runs every block, one after another. False if threads wait at a barrier that others will never reach.
bool run_grid(const cudaLaunchConfig_t& config, const std::function<void()>& thread);

}  // namespace mfss::emulator
