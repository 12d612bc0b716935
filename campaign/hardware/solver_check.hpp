// The checks of device_check.hpp for one solver at a time, so that one that fails does not take the other with it.
#pragma once

#include "campaign/hardware/device_check.hpp"

namespace mfss {

/// The size at which an engine is checked before a run.
int size_of_check(const EngineSpec& engine);

/// What require_agreement judges.
std::vector<Comparison> check_engine(EngineSpec engine);

/// One solver's part of check_gpu.
std::vector<Comparison> check_solver(const cuda::Gpu& gpu, Solver solver);

}  // namespace mfss
