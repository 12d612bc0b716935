// The direct solver's operations on a GPU: our kernels for whole levels of fronts, and the vendor's for each large one.
#include <algorithm>
#include <array>
#include <ranges>

#include "mfss/cuda/device_vectors.hpp"
#include "mfss/cuda/front_kernels.hpp"
#include "mfss/cuda/slots.hpp"
#include "mfss/cuda/vendor.hpp"

namespace mfss::cuda {
namespace {

Owned<cublasHandle_t> make_blas_handle(const Stream& stream) {
  cublasHandle_t handle = nullptr;
  MFSS_VENDOR(cublasCreate_v2, &handle);
  Owned<cublasHandle_t> owned(handle, MFSS_VENDOR_FUNCTION(cublasDestroy_v2));
  MFSS_VENDOR(cublasSetStream_v2, handle, stream);
  MFSS_VENDOR(cublasSetMathMode, handle, CUBLAS_DEFAULT_MATH);  // full single precision: no TF32
  return owned;
}

std::size_t float_count(const FrontPlan& plan) {
  return plan.work_length + plan.factor_length + plan.border_length + 2 * plan.site_at.size();
}

class DeviceFronts final : public GpuDirectBackend {
 public:
  DeviceFronts(const Gpu& gpu, SlotShape shape, FrontLimits limits)
      : limits_(limits),
        plan_(FrontPlan::of(shape.size, limits)),
        vectors_(make_device_vectors(gpu, shape, 1, Chebyshev::tiled)),
        stream_(vectors_->stream()),
        floats_(float_count(*plan_) * sizeof(float)),
        solver_(make_solver_handle(stream_)),
        blas_(make_blas_handle(stream_)) {
    factor_ = {.fronts = tables_[0].filled_with(plan_->fronts, stream_),
               .children = tables_[1].filled_with(plan_->children, stream_),
               .tables = tables_[2].filled_with(plan_->tables, stream_),
               .hops = tables_[3].filled_with(plan_->hops, stream_),
               .site_at = tables_[4].filled_with(plan_->site_at, stream_),
               .work = floats_.as<float>()};
    factor_.factor = factor_.work + plan_->work_length;
    factor_.updates = factor_.factor + plan_->factor_length;
    factor_.forwarded = factor_.updates + plan_->border_length;
    factor_.solved = factor_.forwarded + plan_->site_at.size();
  }

  GpuFilterBackend& vectors() override { return *vectors_; }

  // cuSOLVER's LU does not count negative pivots, so there is no count of eigenvalues.
  Factorised factorise(std::span<const double> potential, double shift,
                       const std::function<bool()>& cancelled) override {
    std::vector<float> diagonal(potential.size());
    std::ranges::transform(potential, diagonal.begin(),
                           [&](double value) { return static_cast<float>(value - shift); });
    factor_.diagonal = diagonal_.filled_with(diagonal, stream_);
    for (const FrontPlan::Level& level : plan_->levels) {
      assemble(factor_, level, stream_);
      eliminate_small(factor_, level, limits_.small, static_cast<float>(smallest_pivot(Precision::single)), stream_);
      const int large = level.count - level.small;
      int* statuses = statuses_.room_for<int>(2 * large);
      for (int i = 0; i < large; ++i) eliminate_large(plan_->fronts[level.first + level.small + i], statuses + 2 * i);
      if (large == 0) continue;
      // A positive status is a pivot of exactly zero; the sample then goes to another solver.
      if (std::ranges::any_of(stream_.download(statuses, 2 * large), [](int status) { return status != 0; }) ||
          cancelled())
        return {};
    }
    return {.done = true};
  }

  void precondition(std::optional<double> energy) override {
    if (energy) multiply();
    const DeviceVectors::Arrays arrays = vectors_->arrays(0);
    for (const FrontPlan::Level& level : plan_->levels)
      solve_forward(factor_, level, arrays.x, arrays.before, energy.value_or(0), stream_);
    for (const FrontPlan::Level& level : std::views::reverse(plan_->levels))
      solve_backward(factor_, level, arrays.x, stream_);
  }

  std::vector<double> project(int count) override {
    constexpr double kOne = 1;
    constexpr double kZero = 0;
    multiply();
    const DeviceVectors::Arrays arrays = vectors_->arrays(0);
    auto* overlaps = overlaps_.room_for<double>(count);
    MFSS_VENDOR(cublasDgemv_v2, blas_.get(), CUBLAS_OP_T, static_cast<int>(plan_->site_at.size()), count, &kOne,
                arrays.basis, SlotArrays::stride_for(vectors_->shape().size), arrays.x, 1, &kZero, overlaps, 1);
    return stream_.download(overlaps, count);
  }

 private:
  /// x₋ = x, and x = Ax.
  void multiply() {
    const std::array scales{1.0};
    request::Advance once{0, scales};
    vectors_->run(std::span(&once, 1));
  }

  void eliminate_large(const DeviceFront& front, int* statuses) {
    constexpr float kOne = 1;
    constexpr float kZero = 0;
    constexpr float kMinusOne = -1;
    const int s = front.pivots;
    const int rows = front.rows;
    float* matrix = factor_.work + front.matrix;
    float* inverse = factor_.factor + front.factor;
    int length = 0;
    MFSS_VENDOR(cusolverDnSgetrf_bufferSize, solver_.get(), s, s, matrix, rows, &length);
    int* swaps = swaps_.room_for<int>(limits_.piece);
    MFSS_VENDOR(cusolverDnSgetrf, solver_.get(), s, s, matrix, rows, workspace_.room_for<float>(length), swaps,
                statuses);
    MFSS_VENDOR(cusolverDnSgetrs, solver_.get(), CUBLAS_OP_N, s, s, matrix, rows, swaps, inverse, rows, statuses + 1);
    if (rows == s) return;
    MFSS_VENDOR(cublasSgemm_v2, blas_.get(), CUBLAS_OP_N, CUBLAS_OP_N, rows - s, s, s, &kOne, matrix + s, rows, inverse,
                rows, &kZero, inverse + s, rows);
    MFSS_VENDOR(cublasSsyrkx, blas_.get(), CUBLAS_FILL_MODE_LOWER, CUBLAS_OP_N, rows - s, s, &kMinusOne, inverse + s,
                rows, matrix + s, rows, &kOne, matrix + static_cast<std::size_t>(s) * rows + s, rows);
  }

  FrontLimits limits_;
  std::shared_ptr<const FrontPlan> plan_;
  std::unique_ptr<DeviceVectors> vectors_;
  const Stream& stream_;
  std::array<DeviceMemory, 5> tables_;
  DeviceMemory floats_, diagonal_, statuses_, swaps_, workspace_, overlaps_;
  DeviceFactor factor_{};
  Owned<cusolverDnHandle_t> solver_;
  Owned<cublasHandle_t> blas_;
};

}  // namespace

std::size_t direct_bytes(SlotShape shape) {
  // Planning a larger lattice only to refuse it would take long. The bytes grow as L⁴, and this is an upper bound.
  constexpr int kLargestPlanned = 200;
  if (shape.size > kLargestPlanned) return 200 * site_count(shape.size) * shape.size;
  const auto plan = FrontPlan::of(shape.size, {});
  return filter_bytes(shape, 1) + sizeof(float) * float_count(*plan) +
         2 * sizeof(int) * (plan->tables.size() + plan->hops.size() + 2 * plan->site_at.size());
}

std::unique_ptr<GpuDirectBackend> make_direct_backend(const Gpu& gpu, SlotShape shape, FrontLimits limits) {
  return std::make_unique<DeviceFronts>(gpu, shape, limits);
}

}  // namespace mfss::cuda
