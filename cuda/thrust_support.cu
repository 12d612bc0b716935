// Everything that uses Thrust, which is slow to compile: device memory, and the sums of the residual.
#include <thrust/device_malloc_allocator.h>
#include <thrust/device_vector.h>
#include <thrust/execution_policy.h>
#include <thrust/iterator/counting_iterator.h>
#include <thrust/transform_reduce.h>

#include <cmath>
#include <cstdint>
#include <cuda/std/functional>

#include "mfss/cuda/residual.hpp"
#include "mfss/solve/start_vector.hpp"

namespace mfss::cuda {
namespace {

using Word = std::uint64_t;

/// Gives our own errors, and never throws from a destructor: a failed device has been reported by then.
struct CheckedAllocator : thrust::device_malloc_allocator<Word> {
  template <typename>
  struct rebind {
    using other = CheckedAllocator;
  };

  pointer allocate(size_type count) {
    void* memory = nullptr;
    check(cudaMalloc(&memory, count * sizeof(Word)), "cudaMalloc");
    return pointer(static_cast<Word*>(memory));
  }
  // NOLINTNEXTLINE(bugprone-derived-method-shadowing-base-method): allocators are customised by hiding
  void deallocate(pointer memory, size_type /*count*/) noexcept { cudaFree(memory.get()); }
};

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

struct DeviceMemory::Owner {
  thrust::device_vector<Word, CheckedAllocator> words;
};

DeviceMemory::DeviceMemory(std::size_t bytes) : bytes_(bytes) {
  if (bytes == 0) return;
  owner_.reset(new Owner{decltype(Owner::words)((bytes + sizeof(Word) - 1) / sizeof(Word), ~Word{0})});
  check(cudaStreamSynchronize(nullptr), "filling memory");  // our streams do not wait for the default one
  data_ = thrust::raw_pointer_cast(owner_->words.data());
}

DeviceMemory::DeviceMemory(DeviceMemory&&) noexcept = default;
DeviceMemory& DeviceMemory::operator=(DeviceMemory&&) noexcept = default;
DeviceMemory::~DeviceMemory() = default;

ResidualCheck::ResidualCheck(int size, const Stream& stream)
    : stream_(stream), sites_(size * size * size), hopping_({size, {}}, stream), product_(sites_ * sizeof(double)) {}

Level ResidualCheck::level_of(const double* x, const double* diagonal) {
  // The library does not promise to ignore a NaN in what it is to overwrite.
  check(cudaMemsetAsync(product_.as<double>(), 0, sites_ * sizeof(double), stream_), "cudaMemsetAsync");
  hopping_.multiply(1, x, 0, product_.as<double>());
  [[maybe_unused]] Lender lender{&scratch_};
#ifdef MFSS_EMULATED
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
