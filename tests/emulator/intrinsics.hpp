// What nvcc would give a kernel.
#pragma once

#include <cuda_runtime_api.h>

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <functional>
#include <type_traits>
#include <utility>

#include "cuda/work.hpp"

#ifndef __launch_bounds__
#define __launch_bounds__(...)  // NOLINT(bugprone-reserved-identifier)
#endif

namespace mfss::emulator {

// Of the thread that is running.
extern constinit thread_local uint3 threadIdx, blockIdx, blockDim;
extern constinit thread_local void* shared_bytes;
extern constinit thread_local std::uint64_t global_bytes, flops;
extern constinit thread_local bool stores_are_wrong;

void block_barrier();
double exchange_in_warp(double value, unsigned lane_mask);
void announce_launch(const char* name, cuda::Workload declared);
cudaError_t run_kernel(const cudaLaunchConfig_t& config, const void* kernel, std::function<void()> thread);

}  // namespace mfss::emulator

namespace mfss::cuda {

using emulator::announce_launch, emulator::blockDim, emulator::blockIdx, emulator::threadIdx;
using std::copysign, std::fabs, std::fma, std::fmax, std::isfinite, std::max, std::min, std::sqrt;

// NOLINTBEGIN(bugprone-reserved-identifier)
inline void __syncthreads() { emulator::block_barrier(); }
inline double __shfl_xor_sync(unsigned /*all lanes*/, double value, int lane_mask) {
  return emulator::exchange_in_warp(value, lane_mask);
}
inline unsigned __shfl_xor_sync(unsigned /*all lanes*/, unsigned value, int lane_mask) {
  return static_cast<unsigned>(emulator::exchange_in_warp(value, lane_mask));
}
inline unsigned __float_as_uint(float value) { return std::bit_cast<unsigned>(value); }
inline float __uint_as_float(unsigned value) { return std::bit_cast<float>(value); }
inline long long __double_as_longlong(double value) { return std::bit_cast<long long>(value); }
inline double __longlong_as_double(long long value) { return std::bit_cast<double>(value); }
// NOLINTEND(bugprone-reserved-identifier)

inline unsigned long long atomicExch(unsigned long long* place, unsigned long long value) {
  unsigned long long old = 0;
  std::memcpy(&old, place, sizeof(old));
  std::memcpy(place, &value, sizeof(value));
  return old;
}

inline unsigned atomicAdd(unsigned* place, unsigned value) {
  emulator::global_bytes += 2 * sizeof(unsigned);
  return std::exchange(*place, *place + value);
}

inline void count_flops(int flops) { emulator::flops += flops; }

template <typename T>
T same_for_block(const T* place) {
  emulator::global_bytes += threadIdx.x == 0 ? sizeof(T) : 0;  // NOLINT(bugprone-sizeof-expression)
  return *place;
}

template <typename T>
T same_for_warp(const T* place) {
  emulator::global_bytes += threadIdx.x % 32 == 0 ? sizeof(T) : 0;
  return *place;
}

template <typename T>
T* computed_once(T* pointer) {
  return pointer;
}

template <typename T>
T* shared_memory() {
  return static_cast<T*>(emulator::shared_bytes);
}

template <typename T>
void make_wrong(T& value) {
  if constexpr (std::is_floating_point_v<T>) value *= T(1.01);
  if constexpr (requires { value.re; }) make_wrong(value.re);
  if constexpr (requires { value.values; }) make_wrong(value.values[0]);
}

/// A pointer that counts the bytes that pass through it.
template <typename T>
class Global {
 public:
  using Value = std::remove_const_t<T>;

  struct Reference {
    operator Value() const {
      emulator::global_bytes += sizeof(T);
      return *place;
    }
    void operator=(const Value& value) const {
      emulator::global_bytes += sizeof(T);
      *place = value;
      if (!emulator::stores_are_wrong) return;
      make_wrong(*place);
    }
    // NOLINTNEXTLINE(bugprone-unhandled-self-assignment): it copies what is referred to
    void operator=(const Reference& other) const { *this = static_cast<Value>(other); }

    T* place;
  };

  Global(T* pointer) : pointer_(pointer) {}
  operator Global<const T>() const
    requires(!std::is_const_v<T>)
  {
    return pointer_;
  }
  Reference operator[](std::ptrdiff_t at) const { return {pointer_ + at}; }

 private:
  T* pointer_;
};

template <typename... Parameters, typename... Arguments>
cudaError_t cudaLaunchKernelEx(const cudaLaunchConfig_t* config, void (*kernel)(Parameters...),
                               Arguments... arguments) {
  static_assert((std::is_trivially_copyable_v<Parameters> && ...) && (sizeof(Parameters) + ...) <= 4096);
  return emulator::run_kernel(*config, reinterpret_cast<const void*>(kernel), [=] { kernel(arguments...); });
}

}  // namespace mfss::cuda
