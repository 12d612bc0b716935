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

  __device__ void load_inverse(int first, SharedBlock<T>& inverse) const {
    const Global<T> panel = this->column(first);
    for_own_entries(this->width(first), [&](int row, int column) {
      if (row < column) inverse[row][column] = panel[column * this->height(first) + first + row];
    });
  }

  /// value − Σ_k L_row,k · x_k over one panel.
  __device__ T subtract_row(T value, int row, int first, const T* x) const {
    const Global<T> panel = this->column(first);
#pragma unroll 8
    for (int k = 0; k < this->width(first); ++k)
      value = multiply_add(-T(panel[k * this->height(first) + row]), x[k], value);
    return value;
  }

  Global<T> forward, backward;
  Global<const unsigned char> order;
};

template <typename T>
__device__ void load_rows(Global<T> vector, int first, int end, T* x) {
  for (int row = first + thread_number(); row < end; row += kFrontThreads) x[row - first] = vector[row];
}

/// Σ_row L*_row,k · x_row for each column k of a panel. A warp has a quarter of the columns, and a thread every 32nd
/// row.
template <typename T>
class ColumnSums {
 public:
  __device__ ColumnSums(const SolveAtWork<T>& own, int first)
      : panel_(own.column(first)), height_(own.height(first)), width_(own.width(first)) {}

  /// `x` begins with `first_row`.
  __device__ void add(int first_row, int end_row, const T* x) {
    for (int row = first_row + thread_number() % kWarp; row < end_row; row += kWarp) {
#pragma unroll
      for (int i = 0; i < kOwn; ++i) {
        if (column(i) < width_)
          sums_[i] = multiply_add(conjugate(T(panel_[column(i) * height_ + row])), x[row - first_row], sums_[i]);
      }
    }
  }

  /// It is a barrier. Thread k then gets `value` less the sum of column k.
  __device__ T subtracted_from(T value, SharedBlock<T>& parts) const {
#pragma unroll
    for (int i = 0; i < kOwn; ++i) parts[column(i)][thread_number() % kWarp] = sums_[i];
    __syncthreads();
    for (int lane = 0; lane < (thread_number() < width_ ? kWarp : 0); ++lane)
      value = plus(value, -parts[thread_number()][lane]);
    return value;
  }

 private:
  static constexpr int kOwn = kPanel / kFrontWarps;
  __device__ static int column(int i) { return thread_number() / kWarp + i * kFrontWarps; }

  Global<T> panel_;
  int height_, width_;
  T sums_[kOwn] = {};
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
__global__ void __launch_bounds__(kFrontThreads, kFrontBlocks)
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
    own.load_inverse(first, shared.inverse);
    if (k < width) shared.part[k] = x[static_cast<unsigned char>(own.order[first + k])];
    __syncthreads();
    if (k < width) {
      T y = shared.part[k];
      for (int j = 0; j < k; ++j) y = multiply_add(shared.inverse[j][k], shared.part[j], y);
      x[k] = y;
      own.backward[first + k] = scaled(y, 1 / Global<const float>(factor.pivots)[own.first_pivot + first + k]);
    }
    __syncthreads();
    for (int row = first + width + k; row < end; row += kFrontThreads)
      x[row - first] = own.subtract_row(x[row - first], row, first, x);
    __syncthreads();
  }
  for (int row = top + k; row < end; row += kFrontThreads) own.forward[row] = shared.x[row - top];
}

// Applies a solved strip to some rows below it, one for each thread.
template <typename T>
__global__ void __launch_bounds__(kFrontThreads, kFrontBlocks)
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
  for (int first = top; first < end; first += kPanel) value = own.subtract_row(value, row, first, y + (first - top));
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
__global__ void __launch_bounds__(kFrontThreads, kFrontBlocks)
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
    own.load_inverse(first, shared.inverse);
    ColumnSums<T> sums(own, first);
    sums.add(first + width, own.task.end_row, x + width);
    T value = sums.subtracted_from(k < width ? x[k] : T{}, shared.sums);
    if (k < width) shared.part[k] = value;
    __syncthreads();
    if (k < width) {
      for (int j = k + 1; j < width; ++j) value = multiply_add(conjugate(shared.inverse[k][j]), shared.part[j], value);
      x[static_cast<unsigned char>(own.order[first + k])] = value;
    }
    __syncthreads();
  }
  for (int row = top + k; row < end_column; row += kFrontThreads) own.backward[row] = shared.x[row - top];
}

// Applies solved rows to one panel's part of the vector.
template <typename T>
__global__ void __launch_bounds__(kFrontThreads, kFrontBlocks)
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
