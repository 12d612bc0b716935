// What the kernels of the factorisation and of the solve have in common.
#pragma once

#include "cuda/arithmetic.cuh"
#include "cuda/factor_kernels.hpp"

namespace mfss::cuda {

inline constexpr int kFrontWarps = kFrontThreads / kWarp;
/// Blocks that a multiprocessor should hold, so that some compute while others load. It allows 128 registers a thread.
inline constexpr int kFrontBlocks = 4;
/// For kernels that keep many scalars in registers.
template <typename T>
inline constexpr int kFrontBlocksOf = kIsComplex<T> ? kFrontBlocks / 2 : kFrontBlocks;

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
  [[nodiscard]] __device__ T* column(int number) const {
    return values + front.factor + column_start(padded(front.rows), number);
  }
  /// The distance between the columns of a panel, and their number.
  [[nodiscard]] __device__ int height(int first_column) const { return padded(front.rows) - first_column; }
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

/// Threads share 32 columns so that a warp has one at a time, and each of its threads one row.
inline constexpr int kColumnsOfWarp = kPanel / kFrontWarps;
__device__ inline int column_of_warp(int i) { return warp() + i * kFrontWarps; }

/// Calls visit(row, column) for this thread's share of a square.
template <typename Visit>
__device__ void for_own_entries(int width, Visit visit) {
#pragma unroll
  for (int i = 0; i < kColumnsOfWarp; ++i) {
    if (lane() < width && column_of_warp(i) < width) visit(lane(), column_of_warp(i));
  }
}

enum class Half : unsigned char { lower_with_diagonal, lower, upper };

/// A thread's share of one half of a panel's diagonal block. Making it starts all loads at once, and only for_each
/// waits for them, so other loads can be started in between.
template <typename T, Half kHalf>
class HalfOfBlock {
 public:
  template <typename Task>
  __device__ HalfOfBlock(const FrontAtWork<T, Task>& own, int first) : width_(own.width(first)) {
    const Global<const T> row = computed_once(own.column(first) + first + lane());
#pragma unroll
    for (int i = 0; i < kColumnsOfWarp; ++i) {
      if (has(column_of_warp(i))) entries_[i] = row[column_of_warp(i) * own.height(first)];
    }
  }

  /// Calls visit(row, column, entry).
  template <typename Visit>
  __device__ void for_each(Visit visit) const {
#pragma unroll
    for (int i = 0; i < kColumnsOfWarp; ++i) {
      if (has(column_of_warp(i))) visit(lane(), column_of_warp(i), entries_[i]);
    }
  }

 private:
  [[nodiscard]] __device__ bool has(int column) const {
    if (kHalf == Half::upper) return lane() < column && column < width_;
    return lane() < width_ && (kHalf == Half::lower ? column < lane() : column <= lane());
  }

  int width_;
  T entries_[kColumnsOfWarp] = {};
};

template <typename Shared, typename T>
LaunchShape block_per_task(const FactorView<T>& factor, const FactorLaunch& step) {
  return {dim3(step.count, factor.samples), dim3(kFrontThreads), sizeof(Shared),
          work_of<T>(step.operations, factor.samples)};
}

template <typename T>
LaunchShape thread_per_item(const FactorView<T>& factor, int items, Operations operations) {
  const int blocks = (items + kFrontThreads - 1) / kFrontThreads;
  operations.bytes += static_cast<double>(blocks * sizeof(FactorJob));
  operations.longest_chain = 4 * kTripToMemory;  // the job, a table, the table that it points to, and the value
  operations.chains = blocks * operations.longest_chain;
  return {dim3(blocks, factor.samples), dim3(kFrontThreads), 0, work_of<T>(operations, factor.samples)};
}

__device__ inline int item_number() { return static_cast<int>(blockIdx.x) * kFrontThreads + thread_number(); }

}  // namespace mfss::cuda
