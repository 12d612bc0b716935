// The released backend for one sample: the filter's vectors, with a batched factorisation of one slot.
#include <array>

#include "cuda/batch_factor.hpp"
#include "cuda/batch_vectors.hpp"
#include "cuda/device_vectors.hpp"
#include "cuda/direct_solver.hpp"
#include "cuda/slots.hpp"

namespace mfss::cuda {
namespace {

class OneSample final : public GpuDirectBackend {
 public:
  OneSample(const Gpu& gpu, SlotShape shape, const HoppingPattern& hopping)
      : vectors_(make_device_vectors(gpu, shape, 1, Chebyshev::tiled)),
        stream_(vectors_->stream()),
        stride_(SlotArrays::stride_for(shape.size)),
        matrix_(hopping, false, 1, 0, stream_),
        factor_(cubic_plan(shape.size), 1, stream_) {
    matrix_.load_hops(0, std::vector(hopping.columns.size(), 1.0));
  }

  GpuFilterBackend& vectors() override { return *vectors_; }

  Factorised factorise(std::span<const double> potential, double shift,
                       const std::function<bool()>& cancelled) override {
    matrix_.load_potential(0, potential);
    const auto below = factor_.factorise({{0, shift}}, matrix_.matrices(), cancelled);
    return below ? Factorised{true, below->front()} : Factorised{};
  }

  void precondition(std::optional<double> energy) override {
    if (energy) {
      multiply();
      run(BasisKernel::subtract, {.first = 1, .count = 1}, {*energy});
    }
    const SlotVectors<double> x{vectors_->arrays(0).x, 0};
    factor_.solve({{0, 1}}, x, x);
  }

  std::vector<double> project(int count) override {
    multiply();
    const auto basis = static_cast<int>((vectors_->arrays(0).basis - vectors_->arrays(0).x) / stride_);
    run(BasisKernel::overlaps, {.first = basis, .count = count}, std::vector<double>(count));
    return stream_.download(numbers_.as<double>(), count);
  }

 private:
  /// x₋ = x, and x = Ax.
  void multiply() {
    const std::array scales{1.0};
    request::Advance once{0, scales};
    vectors_->run(std::span(&once, 1));
  }

  /// The vectors are numbered from x on.
  void run(BasisKernel kernel, BasisJob job, const std::vector<double>& numbers) {
    numbers_.filled_with(numbers, stream_);
    const BasisView<double> view{matrix_.matrices(),
                                 vectors_->arrays(0).x,
                                 stride_,
                                 0,
                                 sums_.room_for<double>(numbers.size() * chunks_of(matrix_.matrices().sites)),
                                 numbers_.as<double>()};
    run_basis_kernel(kernel, view, {&job, 1}, job_.filled_with(std::vector{job}, stream_), 0, stream_);
  }

  std::unique_ptr<DeviceVectors> vectors_;
  const Stream& stream_;
  std::size_t stride_;
  BatchVectors<double> matrix_;
  BatchFactor<float> factor_;
  DeviceMemory job_, numbers_, sums_;
};

}  // namespace

std::size_t direct_bytes(SlotShape shape) { return filter_bytes(shape, 1) + batch_bytes({.size = shape.size}, 1); }

std::unique_ptr<GpuDirectBackend> make_direct_backend(const Gpu& gpu, SlotShape shape, FrontLimits /*limits*/) {
  return std::make_unique<OneSample>(gpu, shape, cubic_hopping(shape.size));
}

}  // namespace mfss::cuda
