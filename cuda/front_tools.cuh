// What the kernels of the factorisation and of the solve have in common.
#pragma once

#include "cuda/arithmetic.cuh"
#include "cuda/factor_kernels.hpp"

namespace mfss::cuda {

inline constexpr int kFrontWarps = kFrontThreads / kWarp;
/// Blocks that a multiprocessor should hold, so that some compute while others load. It allows 128 registers a thread.
inline constexpr int kFrontBlocks = 4;

/// A block's task, with its front in its sample.
template <typename T, typename Task>
struct FrontAtWork {
  __device__ FrontAtWork(const FactorView<T>& factor, const Task* tasks)
      : task(same_for_block(tasks + blockIdx.x)),
        front(same_for_block(factor.fronts + task.front)),
        slot(same_for_block(factor.jobs + blockIdx.y).slot),
        values(factor.values_of(slot)),
        first_pivot(factor.pivot_number(slot, front.first)) {}

  /// Of the factor, indexed by the front's row. The rows above the column's panel do not exist.
  [[nodiscard]] __device__ Global<T> column(int number) const {
    return values + front.factor + column_start(front.rows, number);
  }
  /// The distance between the columns of a panel, and their number.
  [[nodiscard]] __device__ int height(int first_column) const { return front.rows - first_column; }
  [[nodiscard]] __device__ int width(int first_column) const {
    return front.pivots - first_column < kPanel ? front.pivots - first_column : kPanel;
  }

  Task task;
  PackedFront front;
  int slot;
  T* values;
  std::size_t first_pivot;
};

/// A diagonal block in shared memory. The spare column puts the entries of a column in different banks.
template <typename T>
using SharedBlock = T[kPanel][kPanel + 1];

/// Calls visit(row, column) for this thread's share of a square, so that a warp has one column at a time.
template <typename Visit>
__device__ void for_own_entries(int width, Visit visit) {
  const int row = thread_number() % kWarp;
  if (row >= width) return;
  for (int column = thread_number() / kWarp; column < width; column += kFrontWarps) visit(row, column);
}

template <typename Shared, typename T>
LaunchShape block_per_task(const FactorView<T>& factor, const FactorLaunch& step) {
  return {dim3(step.count, factor.samples), dim3(kFrontThreads), sizeof(Shared),
          work_of<T>(step.operations, factor.samples)};
}

template <typename T>
LaunchShape thread_per_item(const FactorView<T>& factor, int items, Operations operations) {
  const int blocks = (items + kFrontThreads - 1) / kFrontThreads;
  operations.bytes += static_cast<double>(blocks * sizeof(FactorJob));
  return {dim3(blocks, factor.samples), dim3(kFrontThreads), 0, work_of<T>(operations, factor.samples)};
}

__device__ inline int item_number() { return static_cast<int>(blockIdx.x) * kFrontThreads + thread_number(); }

}  // namespace mfss::cuda
