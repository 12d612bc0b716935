// Stands in for direct_backend.cpp in a build without CUDA, where there is no Gpu to pass.
#include "cuda/gpu.hpp"

namespace mfss::cuda {

std::size_t direct_bytes(SlotShape) { throw std::logic_error(survey().why_none); }

std::unique_ptr<GpuDirectBackend> make_direct_backend(const Gpu&, SlotShape, FrontLimits) {
  throw std::logic_error(survey().why_none);
}

}  // namespace mfss::cuda
