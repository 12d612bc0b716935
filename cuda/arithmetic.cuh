// Arithmetic on real and complex scalars. Kernels do all of theirs through these, so that the emulator can count it.
#pragma once

#include <concepts>

#include "cuda/kernel_tools.cuh"
#include "cuda/scalar.hpp"

namespace mfss::cuda {

/// a·b + c.
template <std::floating_point R>
__device__ inline R multiply_add(R a, R b, R c) {
  count_flops(2);
  return fma(a, b, c);
}

template <std::floating_point R>
__device__ inline R plus(R a, R b) {
  count_flops(1);
  return a + b;
}

template <std::floating_point R>
__device__ inline R scaled(R a, R factor) {
  count_flops(1);
  return a * factor;
}

template <std::floating_point R>
__device__ inline R conjugate(R a) {
  return a;
}

template <std::floating_point R>
__device__ inline R real_part(R a) {
  return a;
}

/// |a|, or for a complex number the larger of its parts, which is as good for finding the huge ones.
template <std::floating_point R>
__device__ inline R magnitude(R a) {
  return fabs(a);
}

template <typename R>
__device__ inline Complex<R> multiply_add(Complex<R> a, Complex<R> b, Complex<R> c) {
  return {multiply_add(-a.im, b.im, multiply_add(a.re, b.re, c.re)),
          multiply_add(a.im, b.re, multiply_add(a.re, b.im, c.im))};
}

template <typename R>
__device__ inline Complex<R> plus(Complex<R> a, Complex<R> b) {
  return {plus(a.re, b.re), plus(a.im, b.im)};
}

template <typename R>
__device__ inline Complex<R> scaled(Complex<R> a, R factor) {
  return {scaled(a.re, factor), scaled(a.im, factor)};
}

template <typename R>
__device__ inline Complex<R> operator-(Complex<R> a) {
  return {-a.re, -a.im};
}

template <typename R>
__device__ inline Complex<R> conjugate(Complex<R> a) {
  return {a.re, -a.im};
}

template <typename R>
__device__ inline R real_part(Complex<R> a) {
  return a.re;
}

template <typename R>
__device__ inline R magnitude(Complex<R> a) {
  return fmax(fabs(a.re), fabs(a.im));
}

/// To another precision, or from a real number.
template <typename To, typename From>
__device__ inline To converted(From a) {
  if constexpr (!kIsComplex<To>) {
    return static_cast<To>(a);
  } else if constexpr (kIsComplex<From>) {
    return {static_cast<decltype(To::re)>(a.re), static_cast<decltype(To::re)>(a.im)};
  } else {
    return {static_cast<decltype(To::re)>(a), 0};
  }
}

template <typename T>
__device__ inline Four<T> multiply_add(T a, Four<T> b, Four<T> c) {
#pragma unroll
  for (int i = 0; i < 4; ++i) c.values[i] = multiply_add(a, b.values[i], c.values[i]);
  return c;
}

/// The sum over a warp, in a fixed order, for each of its threads.
__device__ inline double warp_sum(double value) {
  for (int distance = kWarp / 2; distance > 0; distance /= 2)
    value = plus(value, __shfl_xor_sync(~0U, value, distance));
  return value;
}

__device__ inline Complex<double> warp_sum(Complex<double> value) { return {warp_sum(value.re), warp_sum(value.im)}; }

/// The largest value in a warp, for each of its threads.
__device__ inline unsigned warp_max(unsigned value) {
#pragma unroll
  for (int distance = kWarp / 2; distance > 0; distance /= 2) value = max(value, __shfl_xor_sync(~0U, value, distance));
  return value;
}

inline constexpr int kWarpSumAdditions = 5 * kWarp;

/// The sum over the block, in a fixed order, for every thread. It is also a barrier. The block must be whole warps.
__device__ inline double block_sum(double value) {
  double* of_warp = shared_memory<double>();
  value = warp_sum(value);
  if (threadIdx.x % kWarp == 0) of_warp[threadIdx.x / kWarp] = value;
  __syncthreads();
  double sum = 0;
  for (unsigned warp = 0; warp < blockDim.x / kWarp; ++warp) sum = plus(sum, of_warp[warp]);
  __syncthreads();
  return sum;
}

}  // namespace mfss::cuda
