// The matrix product of the factorisation, in which nearly all its flops are. It is our own and not cuBLAS's, since
// that picks its kernel, and so its rounding, by the size of the batch, and cannot add the children's updates.
#include "cuda/front_tools.cuh"

namespace mfss::cuda {
namespace {

/// A thread's part of the tile: 32 products for every 12 numbers that it takes from shared memory.
constexpr int kOwnRows = 8, kOwnColumns = 4;
constexpr int kFoursInTile = kTile / kRowsTogether;
constexpr std::ptrdiff_t kNoColumn = -1;

/// What one column k of L gives to the tile: the right operand −d_k L_jk, and then the left one, L_ik.
template <typename T>
using TileOperands = Four<T>[2 * kFoursInTile];

template <typename T>
struct TileShared {
  union {
    TileOperands<T> operands[2][kTileDepth];  ///< one step is filled while the other is in use
    T result[kTile][kTile + 4];               ///< by columns; the spare rows spread the warp's stores over the banks
  };
  // Where the tile's columns start, or kNoColumn. Children take turns, so that one barrier for each is enough.
  std::ptrdiff_t target_columns[kTile], child_columns[2][kTile];
};

template <typename T>
using TileAtWork = FrontAtWork<T, TileTask>;

/// A thread's share of a step's operands, which waits in registers while the step before is multiplied. A warp has four
/// columns of L; half its threads take the right operand, and half the left.
template <typename T>
class NextOperands {
 public:
  __device__ NextOperands(const TileAtWork<T>& own, const float* pivots, int rows)
      : rows_(computed_once(own.column(0) + (is_right() ? own.task.column : own.task.row) + kRowsTogether * place())),
        pivots_(computed_once(pivots)),
        height_(own.height(0)),
        end_of_values_(kRowsTogether * place() < (is_right() ? own.task.columns : rows) ? own.task.end_inner : 0),
        end_of_pivots_(is_right() ? own.task.end_inner : 0) {}

  __device__ void load(int first) {
    const int k = first + warp() * kOwn;
    const int fours = (height_ - (first & -kPanel)) / kRowsTogether;
    const Global<const Four<T>> columns = reinterpret_cast<const Four<T>*>(rows_ + column_start(height_, k));
#pragma unroll
    for (int i = 0; i < kOwn; ++i) {
      if (i < end_of_values_ - k) values_[i] = columns[i * fours];
      if (i < end_of_pivots_ - k) pivot_of_[i] = same_for_warp(pivots_ + k + i);
    }
  }

  __device__ void store(TileOperands<T>* step) const {
#pragma unroll
    for (int i = 0; i < kOwn; ++i) {
      Four<T> four;
#pragma unroll
      for (int row = 0; row < kRowsTogether; ++row) four.values[row] = scaled(values_[i].values[row], -pivot_of_[i]);
      step[warp() * kOwn + i][lane()] = four;
    }
  }

 private:
  static constexpr int kOwn = kTileDepth / kFrontWarps;
  __device__ static bool is_right() { return lane() < kFoursInTile; }
  __device__ static int place() { return lane() % kFoursInTile; }

  const T* rows_;
  const float* pivots_;
  int height_;
  int end_of_values_, end_of_pivots_;  ///< among the columns of L; 0 if this thread loads none
  Four<T> values_[kOwn] = {};
  float pivot_of_[kOwn] = {-1, -1, -1, -1};  ///< these stay for the left operand, so all threads run the same code
};

/// Leaves −Σ_k L_ik d_k L*_jk in `shared.result`. Each warp has a quarter of the tile, and rests if that is not needed.
template <typename T>
__device__ void multiply(const TileAtWork<T>& own, const float* pivots, int rows, TileShared<T>& shared) {
  const TileTask& task = own.task;
  const int quarter_row = warp() % 2 * kPanel;
  const int quarter_column = warp() / 2 * kPanel;
  const bool needed =
      quarter_row < rows && quarter_column < task.columns && task.row + quarter_row >= task.column + quarter_column;
  const int first_row = quarter_row + lane() % 4 * kOwnRows;
  const int first_column = quarter_column + lane() / 4 * kOwnColumns;
  T sums[kOwnColumns][kOwnRows] = {};
  const auto add_products = [&](const TileOperands<T>& operands) {
    // As plain arrays, which the emulator's compiler can vectorise too.
    const Four<T>* own_rows = operands + kFoursInTile + first_row / kRowsTogether;
    const Four<T> upper = own_rows[0], lower = own_rows[1], right = operands[first_column / kRowsTogether];
    const T left[] = {upper.values[0], upper.values[1], upper.values[2], upper.values[3],
                      lower.values[0], lower.values[1], lower.values[2], lower.values[3]};
#pragma unroll
    for (int j = 0; j < kOwnColumns; ++j) {
#pragma unroll
      for (int i = 0; i < kOwnRows; ++i) sums[j][i] = multiply_add(left[i], conjugate(right.values[j]), sums[j][i]);
    }
  };
  if (int first = task.first_inner; first < task.end_inner) {
    NextOperands<T> next(own, pivots, rows);
    next.load(first);
    int turn = 0;
    next.store(shared.operands[turn]);
    __syncthreads();
#pragma unroll 1
    for (first += kTileDepth; first < task.end_inner; first += kTileDepth) {
      next.load(first);
      if (needed) {
#pragma unroll
        for (int k = 0; k < kTileDepth; ++k) add_products(shared.operands[turn][k]);
      }
      turn = 1 - turn;
      next.store(shared.operands[turn]);
      __syncthreads();
    }
    const int last_depth = needed ? task.end_inner - (first - kTileDepth) : 0;
#pragma unroll 4
    for (int k = 0; k < last_depth; ++k) add_products(shared.operands[turn][k]);
    __syncthreads();
  }
#pragma unroll
  for (int j = 0; j < kOwnColumns; ++j) {
#pragma unroll
    for (int i = 0; i < kOwnRows; ++i) shared.result[first_column + j][first_row + i] = sums[j][i];
  }
}

/// Every second entry of one row of the tile, up to the diagonal. So a warp's loads and stores are adjacent.
template <typename T>
class RowOfTile {
 public:
  __device__ static int row() { return thread_number() % kTile; }

  __device__ RowOfTile(const TileShared<T>& shared, int end_column) : end_column_(end_column) {
#pragma unroll
    for (int i = 0; i < kOwn; ++i) entries_[i] = shared.result[column(i)][row()];
  }

  /// Adds row[start] for the start of each column. All loads of a batch are under way before the first is needed.
  __device__ void add(Global<const T> row, const std::ptrdiff_t* starts) {
    constexpr int kBatch = 16;
#pragma unroll
    for (int first = 0; first < kOwn; first += kBatch) {
      T loaded[kBatch] = {};
#pragma unroll
      for (int i = 0; i < kBatch; ++i) {
        if (has(first + i, starts)) loaded[i] = row[starts[column(first + i)]];
      }
#pragma unroll
      for (int i = 0; i < kBatch; ++i) entries_[first + i] = plus(entries_[first + i], loaded[i]);
    }
  }

  __device__ void store(Global<T> row, const std::ptrdiff_t* starts) const {
#pragma unroll
    for (int i = 0; i < kOwn; ++i) {
      if (has(i, starts)) row[starts[column(i)]] = entries_[i];
    }
  }

 private:
  static constexpr int kOwn = kTile * kTile / kFrontThreads;
  __device__ static int column(int i) { return thread_number() / kTile + 2 * i; }
  [[nodiscard]] __device__ bool has(int i, const std::ptrdiff_t* starts) const {
    return (starts[column(i)] != kNoColumn) & (column(i) < end_column_);  // with && it would branch
  }

  int end_column_;
  T entries_[kOwn];
};

// See TileTask. For each column of L it loads 128 scalars and makes 4096 products.
template <typename T>
__global__ void __launch_bounds__(kFrontThreads, kFrontBlocksOf<T>) tile_kernel(FactorView<T> factor, int first_task) {
  TileShared<T>& shared = *shared_memory<TileShared<T>>();
  const TileAtWork<T> own(factor, factor.tiles + first_task);
  const TileTask& task = own.task;
  const int rows = task.rows(own.front);
  multiply(own, factor.pivots + own.first_pivot, rows, shared);

  // The first 64 threads each look after a column's start.
  const int column = task.column + thread_number();
  const bool has_column = thread_number() < task.columns && thread_number() >= task.skipped(own.front);
  const bool in_update = task.is_in_update(own.front);
  const int corner = in_update ? own.front.pivots : 0;
  if (thread_number() < kTile) {
    const int target_rows = in_update ? own.front.rows - corner : padded(own.front.rows);
    shared.target_columns[thread_number()] = has_column ? column_start(target_rows, column - corner) : kNoColumn;
  }
  __syncthreads();
  const int row = task.row + RowOfTile<T>::row();
  const bool has_row = RowOfTile<T>::row() < rows && row >= corner;
  RowOfTile<T> entries(shared, row - task.column + 1);
  for (int s = 0; s < task.sources; ++s) {
    const ChildSource source = same_for_block(factor.sources + task.first_source + s);
    const Global<const int> child_rows = factor.child_rows + source.rows;
    const int child_row = has_row ? int(child_rows[row]) : -1;
    const int child_column = has_column ? int(child_rows[column]) : -1;
    std::ptrdiff_t* starts = shared.child_columns[s % 2];
    if (thread_number() < kTile)
      starts[thread_number()] = child_column < 0 ? kNoColumn : column_start(source.border, child_column);
    __syncthreads();
    if (child_row >= 0) entries.add(computed_once(own.values + source.update + child_row), starts);
  }
  if (!has_row) return;
  T* target = computed_once(own.values + (in_update ? own.front.update : own.front.factor) + (row - corner));
  if (task.keeps) entries.add(target, shared.target_columns);
  entries.store(target, shared.target_columns);
}

}  // namespace

template <typename T>
void multiply_tiles(const FactorView<T>& factor, const FactorLaunch& step, const Stream& stream) {
  launch("factor: tiles", tile_kernel<T>, block_per_task<TileShared<T>>(factor, step), stream, factor, step.first);
}

template void multiply_tiles(const FactorView<float>&, const FactorLaunch&, const Stream&);
template void multiply_tiles(const FactorView<Complex<float>>&, const FactorLaunch&, const Stream&);

}  // namespace mfss::cuda
