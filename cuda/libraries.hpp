// Like gpu.hpp this needs no CUDA header, and exists in builds without CUDA too.
#pragma once

#include <optional>

#include "cuda/gpu.hpp"

namespace mfss::cuda {

/// Why the filter cannot have cuSOLVER and cuSPARSE on this GPU, if it cannot. The direct solver needs no library.
std::optional<std::string> why_no_filter_libraries(const Gpu& gpu);

}  // namespace mfss::cuda
