// What the kernels for bars share.
#pragma once

#include "cuda/arithmetic.cuh"
#include "cuda/bar_kernels.hpp"

namespace mfss::cuda {

/// Real, complex or a quaternion, by its parts.
template <int Parts>
struct alignas(Parts == 1 ? 8 : 16) Amplitude {
  double values[Parts];
};

/// sum − a·b, or with the conjugate of a. With the units 1, i, j, k numbered from 0, the product of the units m and n
/// is ± the unit m xor n.
template <bool Conjugate = false, int Parts>
__device__ inline Amplitude<Parts> minus_product(Amplitude<Parts> sum, Amplitude<Parts> a, Amplitude<Parts> b) {
#pragma unroll
  for (int m = 0; m < Parts; ++m) {
#pragma unroll
    for (int n = 0; n < Parts; ++n) {
      const bool is_positive = (m == 0 || n == 0 || n == m % 3 + 1) != (Conjugate && m > 0);
      sum.values[m ^ n] = multiply_add(is_positive ? -a.values[m] : a.values[m], b.values[n], sum.values[m ^ n]);
    }
  }
  return sum;
}

template <int Parts>
__device__ inline Amplitude<Parts> scaled(Amplitude<Parts> a, double factor) {
#pragma unroll
  for (int m = 0; m < Parts; ++m) a.values[m] = scaled(a.values[m], factor);
  return a;
}

template <int Parts>
__device__ inline double plus_square(double sum, Amplitude<Parts> a) {
#pragma unroll
  for (int m = 0; m < Parts; ++m) sum = multiply_add(a.values[m], a.values[m], sum);
  return sum;
}

/// −1/a.
template <int Parts>
__device__ inline Amplitude<Parts> negative_inverse(Amplitude<Parts> a) {
  a = scaled(a, 1 / plus_square(0, a));
  a.values[0] = -a.values[0];
  return a;
}

template <int Parts>
__device__ inline Global<Amplitude<Parts>> matrix_of(const BarBatch& batch, int matrix) {
  return reinterpret_cast<Amplitude<Parts>*>(batch.values) +
         static_cast<std::ptrdiff_t>(matrix) * batch.rows * batch.columns;
}

/// What every block may have without asking.
inline constexpr std::size_t kUsualSharedMemory = 48 << 10;

/// Adds what the model needs to know of the blocks' shared memory: a multiprocessor holds four blocks, but only one
/// that has asked for more.
inline LaunchShape bar_launch(const BarBatch& batch, dim3 grid, int threads, std::size_t shared, Workload work) {
  work.is_double = true;
  work.chains *= shared > kUsualSharedMemory ? 4 : 1;
  return {grid, dim3(threads), shared > kUsualSharedMemory ? batch.shared_memory : shared, work};
}

/// Whole warps, as many as these items can keep busy.
inline int threads_for(int items) { return std::min(512, (items + kWarp - 1) / kWarp * kWarp); }

inline int pieces_of(int count, int piece) { return (count + piece - 1) / piece; }

/// Calls `work.template operator()<Parts>()`.
void with_parts(int parts, const auto& work) {
  if (parts == 1) return work.template operator()<1>();
  if (parts == 2) return work.template operator()<2>();
  work.template operator()<4>();
}

}  // namespace mfss::cuda
