// Bars on a GPU. Like gpu.hpp it needs no CUDA header, and exists in builds without CUDA too.
#pragma once

#include "cuda/gpu.hpp"
#include "host/bars/batch.hpp"

namespace mfss::cuda {

/// What one bar takes.
struct BarNeeds {
  std::size_t bytes = 0;
  std::size_t shared_memory = 0;  ///< of a block, at least
};
BarNeeds needs_of(const Bar& bar);
BarNeeds needs_of(const bars::StepPlan& plan);

/// For use on the calling thread only.
std::unique_ptr<bars::BatchDevice> make_bar_device(const Gpu& gpu, int slots);

}  // namespace mfss::cuda
