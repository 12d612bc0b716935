// The sums of the residual. Nothing else uses Thrust, which is slow to compile.
#include "cuda/residual.hpp"

#include <thrust/execution_policy.h>
#include <thrust/iterator/counting_iterator.h>
#include <thrust/transform_reduce.h>

#include <cmath>
#include <cuda/std/functional>

#include "host/solve/start_vector.hpp"

namespace mfss::cuda {
namespace {

/// Lends Thrust the same temporary memory each time, since allocating would make the whole device wait. A reduction
/// asks for one piece.
struct Lender {
  using value_type = char;
  char* allocate(std::ptrdiff_t bytes) const { return memory->room_for<char>(bytes); }
  void deallocate(char* /*memory*/, std::size_t /*bytes*/) const {}

  DeviceMemory* memory;
};

/// At one site, x·Ax or, given the energy, (Ax − energy·x)².
struct Term {
  MFSS_HOST_DEVICE double operator()(int site) const {
    const double difference = hopped[site] + (diagonal[site] - energy) * x[site];
    return difference * (squared ? difference : x[site]);
  }

  const double *x, *diagonal, *hopped;
  double energy;
  bool squared;
};

}  // namespace

ResidualCheck::ResidualCheck(int size, const Stream& stream)
    : stream_(stream), sites_(size * size * size), hopping_({size, {}}, stream), product_(sites_ * sizeof(double)) {}

Level ResidualCheck::level_of(const double* x, const double* diagonal) {
  // The library does not promise to ignore a NaN in what it is to overwrite.
  check(cudaMemsetAsync(product_.as<double>(), 0, sites_ * sizeof(double), stream_), "cudaMemsetAsync");
  hopping_.multiply(1, x, 0, product_.as<double>());
  [[maybe_unused]] Lender lender{&scratch_};
#ifdef MFSS_EMULATED
  stream_.wait();  // here Thrust runs on the host, outside the stream
  const auto policy = thrust::device;
#else
  const auto policy = thrust::cuda::par(lender).on(stream_);
#endif
  const auto sum = [&](double energy, bool squared) {
    return thrust::transform_reduce(policy, thrust::make_counting_iterator(0), thrust::make_counting_iterator(sites_),
                                    Term{x, diagonal, product_.as<double>(), energy, squared}, 0.0,
                                    ::cuda::std::plus<double>());
  };
  const double energy = sum(0, false);
  return {energy, std::sqrt(sum(energy, true))};
}

}  // namespace mfss::cuda
