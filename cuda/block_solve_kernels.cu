// The solve of solve_kernels.cu for sixteen right sides, by the same tasks. Each entry of the factor is still loaded
// once in each direction. A row of a front's vector is four times four numbers, and stays in the device's memory.
#include "cuda/block_kernels.hpp"
#include "cuda/front_tools.cuh"

namespace mfss::cuda {
namespace {

template <typename T>
struct Sides {
  [[nodiscard]] __device__ Four<T>* forward(int slot) const { return values + 2 * slot * rows * kFours; }
  [[nodiscard]] __device__ Four<T>* backward(int slot) const { return forward(slot) + rows * kFours; }

  Four<T>* values;
  std::size_t rows;  ///< of all fronts
};

template <typename T>
struct SidesShared {
  Four<T> x[kSolveStrip][kFours];
  SharedBlock<T>
      entries[kRowsInShared / kPanel];  ///< rows of a panel, or in the first the inverse of its diagonal block
};

/// On a diagonal block, a thread has one `column` and one `four`.
template <typename T>
struct SidesAtWork : FrontAtWork<T, PanelTask> {
  __device__ SidesAtWork(const FactorView<T>& factor, Sides<T> sides, int first_task)
      : FrontAtWork<T, PanelTask>(factor, factor.panels + first_task),
        forward(sides.forward(this->slot) + static_cast<std::size_t>(this->front.vector) * kFours),
        backward(sides.backward(this->slot) + static_cast<std::size_t>(this->front.vector) * kFours),
        order(factor.order + this->first_pivot) {}

  Global<Four<T>> forward, backward;
  Global<const unsigned char> order;
  SidesShared<T>& shared = *shared_memory<SidesShared<T>>();
  int k = thread_number() / kFours, four = thread_number() % kFours;
};

/// Takes Σ_k L_row,k · y_k from a row of the forward vector, for the columns from `top` to `end`.
template <typename T>
__device__ void subtract_columns(const SidesAtWork<T>& own, int top, int end, int row, const Four<T> (*y)[kFours]) {
  Four<T> values[kFours];
#pragma unroll
  for (int i = 0; i < kFours; ++i) values[i] = own.forward[row * kFours + i];
#pragma unroll 1
  for (int first = top; first < end; first += kPanel, y += kPanel) {
    const Global<const T> from = computed_once(own.column(first) + row);
    const int width = own.width(first);
    T entries[kPanel] = {};
#pragma unroll
    for (int k = 0; k < kPanel; ++k) {
      if (k < width) entries[k] = from[k * own.height(first)];
    }
#pragma unroll
    for (int k = 0; k < kPanel; ++k) {
      if (k >= width) break;
#pragma unroll
      for (int i = 0; i < kFours; ++i) values[i] = multiply_add(-entries[k], y[k][i], values[i]);
    }
  }
#pragma unroll
  for (int i = 0; i < kFours; ++i) own.forward[row * kFours + i] = values[i];
}

/// The thread's part of the backward vector in the panel at `first`, less Σ_row L*_row,k · x_row.
template <typename T>
__device__ Four<T> less_rows(const SidesAtWork<T>& own, int first, int first_row, int end_row) {
  constexpr int kColumnsApart = kFrontThreads / kRowsInShared;
  const int width = own.width(first);
  Four<T> value{};
  if (own.k < width) value = own.backward[(first + own.k) * kFours + own.four];
#pragma unroll 1
  for (int top = first_row; top < end_row; top += kRowsInShared) {
    const int count = min(int{kRowsInShared}, end_row - top);
    const int row = thread_number() % kRowsInShared;
    const int column = thread_number() / kRowsInShared;
    T entries[kPanel / kColumnsApart] = {};
#pragma unroll
    for (int i = 0; i < kPanel / kColumnsApart; ++i) {
      if (row < count && column + i * kColumnsApart < width)
        entries[i] = Global<const T>(own.column(first))[(column + i * kColumnsApart) * own.height(first) + top + row];
    }
    for (int i = own.k; i < count; i += kPanel) own.shared.x[i][own.four] = own.backward[(top + i) * kFours + own.four];
#pragma unroll
    for (int i = 0; i < kPanel / kColumnsApart; ++i)
      own.shared.entries[row / kPanel][row % kPanel][column + i * kColumnsApart] = entries[i];
    __syncthreads();
#pragma unroll 4
    for (int i = 0; i < (own.k < width ? count : 0); ++i)
      value =
          multiply_add(-conjugate(own.shared.entries[i / kPanel][i % kPanel][own.k]), own.shared.x[i][own.four], value);
    __syncthreads();
  }
  return value;
}

/// Where the real parts of four vectors are, in a row of a panel. The imaginary ones are sixteen doubles on.
template <typename T>
__device__ Global<Four<double>> in_panel(double* panel, int row, int four) {
  return reinterpret_cast<Four<double>*>(panel) + static_cast<std::size_t>(row) * (kIsComplex<T> ? 2 : 1) * kFours +
         four;
}

template <typename T>
__global__ void __launch_bounds__(kFrontThreads, kFrontBlocks)
    gather_sides_kernel(FactorView<T> factor, Sides<T> sides, PanelView panels, int first, int count) {
  const PanelJob job = same_for_block(panels.jobs + blockIdx.y);
  if (item_number() >= count * kFours) return;
  const int row = first + item_number() / kFours;
  const int four = item_number() % kFours;
  const Global<Four<T>> vector = sides.forward(job.slot) + four;
  Four<T> sum{};
  if (const int link = Global<const int>(factor.links)[row]; link >= 0) {
    const Global<Four<double>> given = in_panel<T>(panels.panel(job.slot, job.source), link, four);
    const Four<double> re = given[0];
#pragma unroll
    for (int i = 0; i < 4; ++i) sum.values[i] = converted<T>(re.values[i]);
    if constexpr (kIsComplex<T>) {
      const Four<double> im = given[kFours];
#pragma unroll
      for (int i = 0; i < 4; ++i) sum.values[i].im = static_cast<float>(im.values[i]);
    }
  }
  const Global<const int> starts = factor.first_child_row;
  const int end = starts[row + 1];
  for (int child = starts[row]; child < end; ++child) {
    const Four<T> left = vector[std::size_t{kFours} * Global<const int>(factor.rows_of_children)[child]];
#pragma unroll
    for (int i = 0; i < 4; ++i) sum.values[i] = plus(sum.values[i], left.values[i]);
  }
  vector[std::size_t{kFours} * row] = sum;
}

template <typename T>
__global__ void __launch_bounds__(kFrontThreads, kFrontBlocksOf<T>)
    forward_sides_kernel(FactorView<T> factor, Sides<T> sides, int first_task) {
  const SidesAtWork<T> own(factor, sides, first_task);
  SidesShared<T>& shared = own.shared;
  for (int first = own.task.column; first < min(own.task.end_row, own.front.pivots); first += kPanel) {
    const int width = own.width(first);
    const HalfOfBlock<T, Half::upper> inverse(own, first);
    float pivot = 1;
    if (own.k < width) {
      pivot = Global<const float>(factor.pivots)[own.first_pivot + first + own.k];
      shared.x[kPanel + own.k][own.four] =
          own.forward[(first + static_cast<unsigned char>(own.order[first + own.k])) * kFours + own.four];
    }
    inverse.for_each([&](int j, int i, T entry) { shared.entries[0][j][i] = entry; });
    __syncthreads();
    if (own.k < width) {
      Four<T> y = shared.x[kPanel + own.k][own.four];
      for (int j = 0; j < own.k; ++j) y = multiply_add(shared.entries[0][j][own.k], shared.x[kPanel + j][own.four], y);
      shared.x[own.k][own.four] = y;
      own.forward[(first + own.k) * kFours + own.four] = y;
#pragma unroll
      for (T& value : y.values) value = scaled(value, 1 / pivot);
      own.backward[(first + own.k) * kFours + own.four] = y;
    }
    __syncthreads();
#pragma unroll 1
    for (int row = first + width + thread_number(); row < own.task.end_row; row += kFrontThreads)
      subtract_columns(own, first, first + width, row, shared.x);
    __syncthreads();
  }
}

template <typename T>
__global__ void __launch_bounds__(kFrontThreads, kFrontBlocksOf<T>)
    forward_sides_below_kernel(FactorView<T> factor, Sides<T> sides, int first_task) {
  const SidesAtWork<T> own(factor, sides, first_task);
  const int top = own.task.column;
  const int end = min(top + kSolveStrip, own.front.pivots);
  for (int i = own.k; i < end - top; i += kPanel)
    own.shared.x[i][own.four] = own.forward[(top + i) * kFours + own.four];
  __syncthreads();
  if (const int row = own.task.first_row + thread_number(); row < own.task.end_row)
    subtract_columns(own, top, end, row, own.shared.x);
}

template <typename T>
__global__ void __launch_bounds__(kFrontThreads, kFrontBlocks)
    scatter_sides_kernel(FactorView<T> factor, Sides<T> sides, int first, int count) {
  const Global<Four<T>> vector = sides.backward(same_for_block(factor.jobs + blockIdx.y).slot) + item_number() % kFours;
  if (item_number() >= count * kFours) return;
  const int row = first + item_number() / kFours;
  const int link = Global<const int>(factor.links)[row];
  if (link < 0) vector[std::size_t{kFours} * row] = Four<T>(vector[std::size_t{kFours} * ~link]);
}

template <typename T>
__global__ void __launch_bounds__(kFrontThreads, kFrontBlocksOf<T>)
    backward_sides_kernel(FactorView<T> factor, Sides<T> sides, int first_task) {
  const SidesAtWork<T> own(factor, sides, first_task);
  SidesShared<T>& shared = own.shared;
  for (int first = (min(own.task.end_row, own.front.pivots) - 1) / kPanel * kPanel; first >= own.task.column;
       first -= kPanel) {
    const int width = own.width(first);
    const HalfOfBlock<T, Half::upper> inverse(own, first);
    const int taken_from = own.k < width ? static_cast<unsigned char>(own.order[first + own.k]) : 0;
    Four<T> value = less_rows(own, first, first + width, own.task.end_row);
    shared.x[own.k][own.four] = value;
    inverse.for_each([&](int j, int i, T entry) { shared.entries[0][j][i] = entry; });
    __syncthreads();
    for (int j = own.k + 1; j < width; ++j)
      value = multiply_add(conjugate(shared.entries[0][own.k][j]), shared.x[j][own.four], value);
    if (own.k < width) own.backward[(first + taken_from) * kFours + own.four] = value;
    __syncthreads();
  }
}

template <typename T>
__global__ void __launch_bounds__(kFrontThreads, kFrontBlocksOf<T>)
    backward_sides_below_kernel(FactorView<T> factor, Sides<T> sides, int first_task) {
  const SidesAtWork<T> own(factor, sides, first_task);
  const Four<T> value = less_rows(own, own.task.column, own.task.first_row, own.task.end_row);
  if (own.k < own.width(own.task.column)) own.backward[(own.task.column + own.k) * kFours + own.four] = value;
}

template <typename T>
__global__ void __launch_bounds__(kFrontThreads, kFrontBlocks)
    solved_sides_kernel(FactorView<T> factor, Sides<T> sides, PanelView panels) {
  const PanelJob job = same_for_block(panels.jobs + blockIdx.y);
  const int site = item_number() / kFours;
  const int four = item_number() % kFours;
  if (site >= factor.sites) return;
  const Four<T> x = Global<Four<T>>(
      sides.backward(job.slot))[std::size_t{kFours} * Global<const int>(factor.row_of_site)[site] + four];
  const Global<Four<double>> solution = in_panel<T>(panels.panel(job.slot, job.target), site, four);
  solution[0] =
      Four<double>{{real_part(x.values[0]), real_part(x.values[1]), real_part(x.values[2]), real_part(x.values[3])}};
  if constexpr (kIsComplex<T>)
    solution[kFours] = Four<double>{{x.values[0].im, x.values[1].im, x.values[2].im, x.values[3].im}};
}

}  // namespace

template <typename T>
void run_block_solve(const FactorView<T>& factor, const FactorPlan& plan, const PanelView& panels, Four<T>* values,
                     const Stream& stream) {
  const Sides<T> sides{values, plan.links.size()};
  // What the kernels that read a PanelJob load beyond a FactorJob.
  const auto with_job = [](Operations operations, int items) {
    operations.bytes += std::ceil(1.0 * items / kFrontThreads) * (sizeof(PanelJob) - sizeof(FactorJob));
    return operations;
  };
  for (FactorLaunch step : plan.solve) {
    step.operations = step.for_sides;
    const int items = step.count * kFours;
    const LaunchShape by_task = block_per_task<SidesShared<T>>(factor, step);
    if (step.kernel == FactorKernel::gather) {
      launch("block solve: gather", gather_sides_kernel<T>,
             thread_per_item(factor, items, with_job(step.operations, items)), stream, factor, sides, panels,
             step.first, step.count);
    } else if (step.kernel == FactorKernel::forward_strip) {
      launch("block solve: forward strip", forward_sides_kernel<T>, by_task, stream, factor, sides, step.first);
    } else if (step.kernel == FactorKernel::forward_below) {
      launch("block solve: forward below", forward_sides_below_kernel<T>, by_task, stream, factor, sides, step.first);
    } else if (step.kernel == FactorKernel::scatter) {
      launch("block solve: scatter", scatter_sides_kernel<T>, thread_per_item(factor, items, step.operations), stream,
             factor, sides, step.first, step.count);
    } else if (step.kernel == FactorKernel::backward_strip) {
      launch("block solve: backward strip", backward_sides_kernel<T>, by_task, stream, factor, sides, step.first);
    } else {
      launch("block solve: backward below", backward_sides_below_kernel<T>, by_task, stream, factor, sides, step.first);
    }
  }
  const int items = factor.sites * kFours;
  launch("block solve: solution", solved_sides_kernel<T>,
         thread_per_item(factor, items, with_job({.scalars = 12.0 * items, .bytes = 1.0 * items * sizeof(int)}, items)),
         stream, factor, sides, panels);
}

template void run_block_solve(const FactorView<float>&, const FactorPlan&, const PanelView&, Four<float>*,
                              const Stream&);
template void run_block_solve(const FactorView<Complex<float>>&, const FactorPlan&, const PanelView&,
                              Four<Complex<float>>*, const Stream&);

}  // namespace mfss::cuda
