// Stands in for the backend in a build without CUDA. There is then no Gpu to pass to any function.
#include "cuda/bar_device.hpp"
#include "cuda/direct_solver.hpp"
#include "cuda/gpu.hpp"
#include "cuda/work.hpp"

namespace mfss::cuda {
namespace {

constexpr const char* kReason = "this mfss was built without CUDA";

[[noreturn]] void absent() { throw std::logic_error(kReason); }

}  // namespace

WorkMeter& work_meter() {
  static WorkMeter unused;
  return unused;
}

Survey survey() { return {.why_none = kReason}; }
std::size_t free_memory(const Gpu&) { absent(); }
std::optional<std::string> why_no_filter_libraries(const Gpu&) { absent(); }
Chebyshev choose_kernel(const Gpu&, int) { absent(); }
int filter_slots(const Gpu&, int) { absent(); }
std::size_t filter_bytes(SlotShape, int) { absent(); }
std::unique_ptr<GpuFilterBackend> make_filter_backend(const Gpu&, SlotShape, int, Chebyshev) { absent(); }
int batch_slots(const Gpu&, int) { absent(); }
BarNeeds needs_of(const Bar&) { absent(); }
BarNeeds needs_of(const bars::StepPlan&) { absent(); }
std::unique_ptr<bars::BatchDevice> make_bar_device(const Gpu&, int) { absent(); }
std::size_t batch_bytes(SlotShape, int) { absent(); }
std::unique_ptr<GpuBatchBackend> make_batch_backend(const Gpu&, SlotShape, int) { absent(); }
std::size_t batch_bytes(const Ordering&, bool, bool, SlotShape, int) { absent(); }

template <typename Scalar>
std::unique_ptr<GpuBatchBackendOf<Scalar>> make_batch_backend(const Gpu&, const Ordering&, bool, SlotShape, int) {
  absent();
}
template std::unique_ptr<GpuBatchBackendOf<double>> make_batch_backend(const Gpu&, const Ordering&, bool, SlotShape,
                                                                       int);
template std::unique_ptr<GpuBatchBackendOf<ComplexNumber>> make_batch_backend(const Gpu&, const Ordering&, bool,
                                                                              SlotShape, int);

}  // namespace mfss::cuda
