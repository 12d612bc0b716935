// The few things that kernels may use beyond plain CUDA C++. Keeping to them lets the tests run every kernel on a CPU:
// launch() instead of <<< >>>, shared_memory() instead of __shared__, and Global<T> for pointers to device memory.
#pragma once

#include "mfss/cuda/runtime.hpp"

#ifdef MFSS_EMULATED
#include "emulator/intrinsics.hpp"
#else
#include <cuda_runtime.h>

namespace mfss::cuda {

template <typename T>
using Global = T*;

template <typename T>
__device__ T* shared_memory() {
  extern __shared__ __align__(16) unsigned char bytes[];
  return reinterpret_cast<T*>(bytes);
}

}  // namespace mfss::cuda
#endif

namespace mfss::cuda {

inline constexpr int kWarp = 32;

struct LaunchShape {
  dim3 grid, block;
  std::size_t shared_bytes = 0;
};

/// A kernel that takes more than 48 KB of shared memory must always be launched with the same amount.
template <typename... Parameters, typename... Arguments>
void launch(const char* name, void (*kernel)(Parameters...), LaunchShape shape, const Stream& stream,
            Arguments... arguments) {
  if (shape.shared_bytes > 48 << 10) {
    check(cudaFuncSetAttribute(reinterpret_cast<const void*>(kernel), cudaFuncAttributeMaxDynamicSharedMemorySize,
                               static_cast<int>(shape.shared_bytes)),
          name);
  }
  const cudaLaunchConfig_t config{shape.grid, shape.block, shape.shared_bytes, stream, nullptr, 0};
  check(cudaLaunchKernelEx(&config, kernel, arguments...), name);
}

/// The shape for a block for each job that strides over `items`, with the shared memory that block_sum needs.
inline LaunchShape block_per_job(std::size_t jobs, std::size_t items, unsigned most_threads) {
  const auto threads = static_cast<unsigned>((items / 8 / kWarp + 1) * kWarp);
  return {dim3(static_cast<unsigned>(jobs)), dim3(threads < most_threads ? threads : most_threads),
          kWarp * sizeof(double)};
}

/// The sum over the block, in a fixed order, for every thread. It is also a barrier. The block must be whole warps.
__device__ inline double block_sum(double value) {
  double* of_warp = shared_memory<double>();
  for (int distance = kWarp / 2; distance > 0; distance /= 2) value += __shfl_xor_sync(~0U, value, distance);
  if (threadIdx.x % kWarp == 0) of_warp[threadIdx.x / kWarp] = value;
  __syncthreads();
  double sum = 0;
  for (unsigned warp = 0; warp < blockDim.x / kWarp; ++warp) sum += of_warp[warp];
  __syncthreads();
  return sum;
}

}  // namespace mfss::cuda
