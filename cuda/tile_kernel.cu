// The matrix product of the factorisation, in which nearly all its flops are. It is our own and not cuBLAS's, since
// that picks its kernel, and so its rounding, by the size of the batch, and cannot add the children's updates.
#include "cuda/front_tools.cuh"

namespace mfss::cuda {
namespace {

/// A thread's part of the tile: 32 products for every 12 numbers that it takes from shared memory.
constexpr int kOwnRows = 8, kOwnColumns = 4;

template <typename T>
struct TileShared {
  struct Operands {
    T left[kPanel][kTile], right[kPanel][kTile];  ///< of one panel: L_ik, and −d_k L*_jk
  };

  union {
    Operands operands;
    T result[kTile][kTile + 4];  ///< by columns; the spare rows spread the warp's stores over the banks
  };
  std::ptrdiff_t child_columns[kTile];
};

constexpr std::ptrdiff_t kNoColumn = -1;

template <typename T>
using TileAtWork = FrontAtWork<T, TileTask>;

/// Leaves −Σ_k L_ik d_k L*_jk in `shared.result`. Each warp has a quarter of the tile, and rests if that is not needed.
template <typename T>
__device__ void multiply(const TileAtWork<T>& own, const float* pivots, int rows, TileShared<T>& shared) {
  const TileTask& task = own.task;
  const int lane = thread_number() % kWarp;
  const int quarter_row = thread_number() / kWarp % 2 * kPanel;
  const int quarter_column = thread_number() / kWarp / 2 * kPanel;
  const bool needed =
      quarter_row < rows && quarter_column < task.columns && task.row + quarter_row >= task.column + quarter_column;
  const int first_row = quarter_row + lane % 4 * kOwnRows;
  const int first_column = quarter_column + lane / 4 * kOwnColumns;
  const int loaded = thread_number() % kTile;
  T sums[kOwnColumns][kOwnRows] = {};
  for (int first = task.first_inner; first < task.end_inner; first += kPanel) {
    const int width = task.end_inner - first < kPanel ? task.end_inner - first : kPanel;
    const Global<T> panel = own.column(first);
    const int height = own.height(first);
#pragma unroll 4
    for (int k = thread_number() / kTile; k < width; k += kFrontThreads / kTile) {
      const float pivot = same_for_warp(pivots + first + k);
      shared.operands.left[k][loaded] = loaded < rows ? T(panel[k * height + task.row + loaded]) : T{};
      shared.operands.right[k][loaded] =
          loaded < task.columns ? scaled(conjugate(T(panel[k * height + task.column + loaded])), -pivot) : T{};
    }
    __syncthreads();
#pragma unroll 2
    for (int k = 0; k < (needed ? width : 0); ++k) {
      const T* left = &shared.operands.left[k][first_row];
      const T* right = &shared.operands.right[k][first_column];
#pragma unroll
      for (int j = 0; j < kOwnColumns; ++j) {
#pragma unroll
        for (int i = 0; i < kOwnRows; ++i) sums[j][i] = multiply_add(left[i], right[j], sums[j][i]);
      }
    }
    __syncthreads();
  }
#pragma unroll
  for (int j = 0; j < kOwnColumns; ++j) {
#pragma unroll
    for (int i = 0; i < kOwnRows; ++i) shared.result[first_column + j][first_row + i] = sums[j][i];
  }
}

// See TileTask. For each column of L it loads 128 scalars and makes 4096 products.
template <typename T>
__global__ void __launch_bounds__(kFrontThreads, kIsComplex<T> ? kFrontBlocks / 2 : kFrontBlocks)
    tile_kernel(FactorView<T> factor, int first_task) {
  TileShared<T>& shared = *shared_memory<TileShared<T>>();
  const TileAtWork<T> own(factor, factor.tiles + first_task);
  const TileTask& task = own.task;
  const int rows = own.front.rows - task.row < kTile ? own.front.rows - task.row : kTile;
  multiply(own, factor.pivots + own.first_pivot, rows, shared);

  // From here a thread has every second entry of one row, up to the diagonal, so a warp's loads and stores are
  // adjacent.
  const int row = thread_number() % kTile;
  const int first_column = thread_number() / kTile;
  const int end_column = row >= rows ? 0 : min(static_cast<int>(task.columns), task.row + row - task.column + 1);
  __syncthreads();
  for (int s = 0; s < task.sources; ++s) {
    const ChildSource source = same_for_block(factor.sources + task.first_source + s);
    const Global<const int> child_rows = factor.child_rows + source.rows;
    if (thread_number() < task.columns) {
      const int column = child_rows[task.column + thread_number()];
      shared.child_columns[thread_number()] = column < 0 ? kNoColumn : column_start(source.border, column);
    }
    const int child_row = row < rows ? int(child_rows[task.row + row]) : -1;
    const Global<const T> update = own.values + source.update;
    __syncthreads();
    for (int column = first_column; column < (child_row < 0 ? 0 : end_column); column += 2) {
      const std::ptrdiff_t start = shared.child_columns[column];
      if (start != kNoColumn)
        shared.result[column][row] = plus(shared.result[column][row], T(update[start + child_row]));
    }
    __syncthreads();
  }
  const int corner = task.column < own.front.pivots ? 0 : own.front.pivots;
  const Global<T> target = own.values + (corner == 0 ? own.front.factor : own.front.update);
  for (int column = first_column; column < end_column; column += 2) {
    const std::ptrdiff_t at =
        column_start(own.front.rows - corner, task.column + column - corner) + task.row + row - corner;
    target[at] = task.keeps ? plus(shared.result[column][row], T(target[at])) : shared.result[column][row];
  }
}

}  // namespace

template <typename T>
void multiply_tiles(const FactorView<T>& factor, const FactorLaunch& step, const Stream& stream) {
  launch("factor: tiles", tile_kernel<T>, block_per_task<TileShared<T>>(factor, step), stream, factor, step.first);
}

template void multiply_tiles(const FactorView<float>&, const FactorLaunch&, const Stream&);
template void multiply_tiles(const FactorView<Complex<float>>&, const FactorLaunch&, const Stream&);

}  // namespace mfss::cuda
