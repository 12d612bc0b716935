// The few things that kernels may use beyond plain CUDA C++. Keeping to them lets the tests run every kernel on a CPU:
// launch() instead of <<< >>>, shared_memory() instead of __shared__, and Global<T> for pointers to device memory.
#pragma once

#include "cuda/runtime.hpp"
#include "cuda/work.hpp"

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

/// A value that every thread of the block, or of the warp, reads at once. It is one load.
template <typename T>
__device__ T same_for_block(const T* place) {
  return *place;
}

template <typename T>
__device__ T same_for_warp(const T* place) {
  return *place;
}

/// The same pointer, kept in registers. The compiler would work it out again for each conditional load from it.
template <typename T>
__device__ T* computed_once(T* pointer) {
  asm("" : "+l"(pointer));
  __builtin_assume(__isGlobal(pointer));
  return pointer;
}

// For the emulator.
__device__ inline void count_flops(int /*flops*/) {}
inline void announce_launch(const char* /*name*/, Workload /*declared*/) {}

}  // namespace mfss::cuda
#endif

namespace mfss::cuda {

inline constexpr int kWarp = 32;

struct LaunchShape {
  dim3 grid, block;
  std::size_t shared_bytes = 0;
  Workload work;  ///< declared by the kernels whose time is modelled: the direct solver's and the moments'
};

__device__ inline int thread_number() { return static_cast<int>(threadIdx.x); }
__device__ inline int warp() { return static_cast<int>(threadIdx.x / kWarp); }
__device__ inline int lane() { return static_cast<int>(threadIdx.x % kWarp); }

/// A kernel that takes more than 48 KB of shared memory must always be launched with the same amount.
template <typename... Parameters, typename... Arguments>
void launch(const char* name, void (*kernel)(Parameters...), LaunchShape shape, const Stream& stream,
            Arguments... arguments) {
  if (shape.shared_bytes > 48 << 10) {
    check(cudaFuncSetAttribute(reinterpret_cast<const void*>(kernel), cudaFuncAttributeMaxDynamicSharedMemorySize,
                               static_cast<int>(shape.shared_bytes)),
          name);
  }
  work_meter().add_launch(shape.work, static_cast<double>(shape.grid.x) * shape.grid.y * shape.grid.z);
  announce_launch(name, shape.work);
  const cudaLaunchConfig_t config{shape.grid, shape.block, shape.shared_bytes, stream, nullptr, 0};
  check(cudaLaunchKernelEx(&config, kernel, arguments...), name);
}

/// The shape for a block for each job that strides over `items`, with the shared memory that block_sum needs.
inline LaunchShape block_per_job(std::size_t jobs, std::size_t items, unsigned most_threads) {
  const auto threads = static_cast<unsigned>((items / 8 / kWarp + 1) * kWarp);
  return {dim3(static_cast<unsigned>(jobs)), dim3(threads < most_threads ? threads : most_threads),
          kWarp * sizeof(double)};
}

}  // namespace mfss::cuda
