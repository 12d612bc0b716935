// x = L⁻ᴴD⁻¹L⁻¹r. Each direction loads every entry of the factor once, for one product, so memory sets the speed.
#include "cuda/front_tools.cuh"

namespace mfss::cuda {
namespace {

template <typename T>
struct SolveShared {
  T x[kMostRowsAlone];     ///< some consecutive rows of the front's vector
  SharedBlock<T> inverse;  ///< of a diagonal block's L: its entry (i, j) is at [j][i]
  SharedBlock<T> sums;     ///< for each column, the part of each thread of a warp
  T part[kPanel];
};

template <typename T>
struct SolveAtWork : FrontAtWork<T, PanelTask> {
  __device__ SolveAtWork(const FactorView<T>& factor, int first_task)
      : FrontAtWork<T, PanelTask>(factor, factor.panels + first_task),
        forward(this->values + factor.forward + this->front.vector),
        backward(this->values + factor.backward + this->front.vector),
        order(factor.order + this->first_pivot) {}

  Global<T> forward, backward;
  Global<const unsigned char> order;
};

/// One row of a panel. Its loads are all under way together, from the moment that it is made.
template <typename T>
class RowOfPanel {
 public:
  /// Loads nothing unless row < end_row.
  __device__ RowOfPanel(const SolveAtWork<T>& own, int first, int row, int end_row)
      : width_(row < end_row ? own.width(first) : 0) {
    const Global<const T> entries = computed_once(own.column(first) + row);
#pragma unroll
    for (int k = 0; k < kPanel; ++k) {
      if (k < width_) entries_[k] = entries[k * own.height(first)];
    }
  }

  /// value − Σ_k L_row,k · x_k.
  __device__ T subtracted_from(T value, const T* x) const {
    // Products under the loads' own conditions would be put between the loads, of which few would then overlap.
    if (width_ == kPanel) {
#pragma unroll
      for (int k = 0; k < kPanel; ++k) value = multiply_add(-entries_[k], x[k], value);
      return value;
    }
#pragma unroll
    for (int k = 0; k < kPanel; ++k) {
      if (k < width_) value = multiply_add(-entries_[k], x[k], value);
    }
    return value;
  }

 private:
  int width_;
  T entries_[kPanel] = {};
};

/// At most kMostRowsAlone rows.
template <typename T>
__device__ void load_rows(Global<T> vector, int first, int end, T* x) {
  constexpr int kOwn = kMostRowsAlone / kFrontThreads;
  T loaded[kOwn] = {};
#pragma unroll
  for (int i = 0; i < kOwn; ++i) {
    if (const int row = first + thread_number() + i * kFrontThreads; row < end) loaded[i] = vector[row];
  }
#pragma unroll
  for (int i = 0; i < kOwn; ++i) {
    if (const int place = thread_number() + i * kFrontThreads; first + place < end) x[place] = loaded[i];
  }
}

/// Σ_row L*_row,k · x_row for each column k of a panel. A warp has a quarter of the columns, and a thread every 32nd
/// row.
template <typename T>
class ColumnSums {
 public:
  __device__ ColumnSums(const SolveAtWork<T>& own, int first)
      : panel_(computed_once(own.column(first))), height_(own.height(first)), width_(own.width(first)) {}

  /// `x` begins with `first_row`. A thread has the loads of four rows under way together.
  __device__ void add(int first_row, int end_row, const T* x) {
    constexpr int kRows = kFrontThreads / kWarp;
#pragma unroll 1
    for (int top = first_row + lane(); top < end_row; top += kRows * kWarp) {
      T entries[kRows][kColumnsOfWarp] = {};
#pragma unroll
      for (int i = 0; i < kColumnsOfWarp; ++i) {
        const Global<const T> column = computed_once(panel_ + (column_of_warp(i) * height_ + top));
#pragma unroll
        for (int r = 0; r < kRows; ++r) {
          if (top + r * kWarp < end_row && column_of_warp(i) < width_) entries[r][i] = column[r * kWarp];
        }
      }
#pragma unroll
      for (int r = 0; r < kRows; ++r) {
        const T factor = top + r * kWarp < end_row ? x[top + r * kWarp - first_row] : T{};
#pragma unroll
        for (int i = 0; i < kColumnsOfWarp; ++i) sums_[i] = multiply_add(conjugate(entries[r][i]), factor, sums_[i]);
      }
    }
  }

  /// It is a barrier. Thread k then gets `value` less the sum of column k.
  __device__ T subtracted_from(T value, SharedBlock<T>& parts) const {
#pragma unroll
    for (int i = 0; i < kColumnsOfWarp; ++i) parts[column_of_warp(i)][lane()] = sums_[i];
    __syncthreads();
    if (thread_number() >= width_) return value;
#pragma unroll
    for (int other = 0; other < kWarp; ++other) value = plus(value, -parts[thread_number()][other]);
    return value;
  }

 private:
  const T* panel_;
  int height_, width_;
  T sums_[kColumnsOfWarp] = {};
};

// A row of a front's vector starts as the right side, if it is a pivot's, plus what the children left for it.
template <typename T>
__global__ void __launch_bounds__(kFrontThreads, kFrontBlocks)
    gather_kernel(FactorView<T> factor, SlotVectors<Wide<T>> right_side, int first, int count) {
  const FactorJob job = same_for_block(factor.jobs + blockIdx.y);
  if (item_number() >= count) return;
  const int row = first + item_number();
  const Global<T> vector = factor.values_of(job.slot) + factor.forward;
  const Global<const Wide<T>> given = right_side.first + job.slot * right_side.stride;
  const Global<const int> starts = factor.first_child_row;
  const int link = Global<const int>(factor.links)[row];
  T sum = link < 0 ? T{} : converted<T>(scaled(Wide<T>(given[link]), job.number));
  const int end = starts[row + 1];
  for (int i = starts[row]; i < end; ++i) sum = plus(sum, T(vector[Global<const int>(factor.rows_of_children)[i]]));
  vector[row] = sum;
}

// y = L⁻¹x on the task's rows. The backward solve's vector gets D⁻¹y.
template <typename T>
__global__ void __launch_bounds__(kFrontThreads, kFrontBlocksOf<T>)
    forward_strip_kernel(FactorView<T> factor, int first_task) {
  SolveShared<T>& shared = *shared_memory<SolveShared<T>>();
  const SolveAtWork<T> own(factor, first_task);
  const int top = own.task.column;
  const int end = own.task.end_row;
  const int k = thread_number();
  load_rows(own.forward, top, end, shared.x);
  __syncthreads();
  for (int first = top; first < min(end, own.front.pivots); first += kPanel) {
    const int width = own.width(first);
    T* x = shared.x + (first - top);
    // Whatever the step needs from memory is asked for now, so that it waits only once.
    const HalfOfBlock<T, Half::upper> inverse(own, first);
    const int taken_from = k < width ? static_cast<unsigned char>(own.order[first + k]) : 0;
    const float pivot = k < width ? float(Global<const float>(factor.pivots)[own.first_pivot + first + k]) : 1;
    int row = first + width + k;
    RowOfPanel<T> entries(own, first, row, end);
    inverse.for_each([&](int j, int i, T entry) { shared.inverse[j][i] = entry; });
    if (k < width) shared.part[k] = x[taken_from];
    __syncthreads();
    if (k < width) {
      T y = shared.part[k];
#pragma unroll
      for (int j = 0; j < kPanel; ++j) {
        if (j < k) y = multiply_add(shared.inverse[j][k], shared.part[j], y);
      }
      x[k] = y;
      own.backward[first + k] = scaled(y, 1 / pivot);
    }
    __syncthreads();
#pragma unroll 1
    while (row < end) {
      x[row - first] = entries.subtracted_from(x[row - first], x);
      row += kFrontThreads;
      if (row < end) entries = RowOfPanel<T>(own, first, row, end);
    }
    __syncthreads();
  }
  for (int row = top + k; row < end; row += kFrontThreads) own.forward[row] = shared.x[row - top];
}

// Applies a solved strip to some rows below it, one for each thread.
template <typename T>
__global__ void __launch_bounds__(kFrontThreads, kFrontBlocksOf<T>)
    forward_below_kernel(FactorView<T> factor, int first_task) {
  T* y = shared_memory<T>();
  const SolveAtWork<T> own(factor, first_task);
  const int top = own.task.column;
  const int end = min(top + kSolveStrip, own.front.pivots);
  load_rows(own.forward, top, end, y);
  __syncthreads();
  const int row = own.task.first_row + thread_number();
  if (row >= own.task.end_row) return;
  T value = own.forward[row];
#pragma unroll 1
  for (int first = top; first < end; first += kPanel)
    value = RowOfPanel<T>(own, first, row, own.task.end_row).subtracted_from(value, y + (first - top));
  own.forward[row] = value;
}

// The border of a front takes the solution from its parent.
template <typename T>
__global__ void __launch_bounds__(kFrontThreads, kFrontBlocks)
    scatter_kernel(FactorView<T> factor, int first, int count) {
  const Global<T> vector = factor.values_of(same_for_block(factor.jobs + blockIdx.y).slot) + factor.backward;
  if (item_number() >= count) return;
  const int link = Global<const int>(factor.links)[first + item_number()];
  if (link < 0) vector[first + item_number()] = T(vector[~link]);
}

// x = L⁻ᴴx on the task's rows, once all later rows have been applied to them.
template <typename T>
__global__ void __launch_bounds__(kFrontThreads, kFrontBlocksOf<T>)
    backward_strip_kernel(FactorView<T> factor, int first_task) {
  SolveShared<T>& shared = *shared_memory<SolveShared<T>>();
  const SolveAtWork<T> own(factor, first_task);
  const int top = own.task.column;
  const int end_column = min(own.task.end_row, own.front.pivots);
  const int k = thread_number();
  load_rows(own.backward, top, own.task.end_row, shared.x);
  __syncthreads();
  for (int first = (end_column - 1) / kPanel * kPanel; first >= top; first -= kPanel) {
    const int width = own.width(first);
    T* x = shared.x + (first - top);
    const HalfOfBlock<T, Half::upper> inverse(own, first);
    const int taken_from = k < width ? static_cast<unsigned char>(own.order[first + k]) : 0;
    ColumnSums<T> sums(own, first);
    sums.add(first + width, own.task.end_row, x + width);
    inverse.for_each([&](int j, int i, T entry) { shared.inverse[j][i] = entry; });
    T value = sums.subtracted_from(k < width ? x[k] : T{}, shared.sums);
    if (k < width) shared.part[k] = value;
    __syncthreads();
    if (k < width) {
#pragma unroll
      for (int j = 0; j < kPanel; ++j) {
        if (j > k && j < width) value = multiply_add(conjugate(shared.inverse[k][j]), shared.part[j], value);
      }
      x[taken_from] = value;
    }
    __syncthreads();
  }
  for (int row = top + k; row < end_column; row += kFrontThreads) own.backward[row] = shared.x[row - top];
}

// Applies solved rows to one panel's part of the vector.
template <typename T>
__global__ void __launch_bounds__(kFrontThreads, kFrontBlocksOf<T>)
    backward_below_kernel(FactorView<T> factor, int first_task) {
  SolveShared<T>& shared = *shared_memory<SolveShared<T>>();
  const SolveAtWork<T> own(factor, first_task);
  ColumnSums<T> sums(own, own.task.column);
  for (int first = own.task.first_row; first < own.task.end_row; first += kMostRowsAlone) {
    const int end = min(first + kMostRowsAlone, own.task.end_row);
    load_rows(own.backward, first, end, shared.x);
    __syncthreads();
    sums.add(first, end, shared.x);
    __syncthreads();
  }
  const bool has_column = thread_number() < own.width(own.task.column);
  const int row = own.task.column + thread_number();
  const T value = sums.subtracted_from(has_column ? T(own.backward[row]) : T{}, shared.sums);
  if (has_column) own.backward[row] = value;
}

template <typename T>
__global__ void __launch_bounds__(kFrontThreads, kFrontBlocks)
    solution_kernel(FactorView<T> factor, SlotVectors<Wide<T>> solution) {
  const int slot = same_for_block(factor.jobs + blockIdx.y).slot;
  if (item_number() >= factor.sites) return;
  const Global<const T> vector = factor.values_of(slot) + factor.backward;
  const Global<Wide<T>> x = solution.first + slot * solution.stride;
  x[item_number()] = converted<Wide<T>>(T(vector[Global<const int>(factor.row_of_site)[item_number()]]));
}

}  // namespace

template <typename T>
void run_solve(const FactorView<T>& factor, const FactorPlan& plan, SlotVectors<Wide<T>> right_side,
               SlotVectors<Wide<T>> solution, const Stream& stream) {
  for (const FactorLaunch& step : plan.solve) {
    const LaunchShape by_row = thread_per_item(factor, step.count, step.operations);
    const LaunchShape by_task = block_per_task<SolveShared<T>>(factor, step);
    if (step.kernel == FactorKernel::gather) {
      launch("solve: gather", gather_kernel<T>, by_row, stream, factor, right_side, step.first, step.count);
    } else if (step.kernel == FactorKernel::forward_strip) {
      launch("solve: forward strip", forward_strip_kernel<T>, by_task, stream, factor, step.first);
    } else if (step.kernel == FactorKernel::forward_below) {
      launch("solve: forward below", forward_below_kernel<T>, block_per_task<T[kSolveStrip]>(factor, step), stream,
             factor, step.first);
    } else if (step.kernel == FactorKernel::scatter) {
      launch("solve: scatter", scatter_kernel<T>, by_row, stream, factor, step.first, step.count);
    } else if (step.kernel == FactorKernel::backward_strip) {
      launch("solve: backward strip", backward_strip_kernel<T>, by_task, stream, factor, step.first);
    } else {
      launch("solve: backward below", backward_below_kernel<T>, by_task, stream, factor, step.first);
    }
  }
  const double sites = factor.sites;
  launch("solve: solution", solution_kernel<T>,
         thread_per_item(factor, factor.sites, {.scalars = 3 * sites, .bytes = sites * sizeof(int)}), stream, factor,
         solution);
}

template void run_solve(const FactorView<float>&, const FactorPlan&, SlotVectors<double>, SlotVectors<double>,
                        const Stream&);
template void run_solve(const FactorView<Complex<float>>&, const FactorPlan&, SlotVectors<Complex<double>>,
                        SlotVectors<Complex<double>>, const Stream&);

}  // namespace mfss::cuda
