// Stands in for the backend in a build without CUDA. There is then no Gpu to pass to any function.
#include "mfss/cuda/gpu.hpp"

namespace mfss::cuda {
namespace {

constexpr const char* kReason = "this mfss was built without CUDA";

[[noreturn]] void absent() { throw std::logic_error(kReason); }

}  // namespace

Survey survey() { return {.why_none = kReason}; }
std::size_t free_memory(const Gpu&) { absent(); }
Chebyshev choose_kernel(const Gpu&, int) { absent(); }
int filter_slots(const Gpu&, int) { absent(); }
std::size_t filter_bytes(SlotShape, int) { absent(); }
std::unique_ptr<GpuFilterBackend> make_filter_backend(const Gpu&, SlotShape, int, Chebyshev) { absent(); }
std::size_t direct_bytes(SlotShape) { absent(); }
std::unique_ptr<GpuDirectBackend> make_direct_backend(const Gpu&, SlotShape, FrontLimits) { absent(); }

}  // namespace mfss::cuda
