// The factorisation of one panel of a front, once all earlier columns have been applied to it.
#include "cuda/front_tools.cuh"
#include "host/solve/pivots.hpp"

namespace mfss::cuda {
namespace {

template <typename T>
using PanelAtWork = FrontAtWork<T, PanelTask>;

/// A factorised diagonal block.
template <typename T>
struct Triangle {
  SharedBlock<T> entries;  ///< by rows, as in the factor: L below the diagonal, and the transpose of L⁻¹ above
  float pivots[kPanel], inverse_pivots[kPanel];
  int order[kPanel];
};

template <typename T>
struct PanelShared {
  Triangle<T> triangle;
  SharedBlock<T> block;        ///< by columns, with both triangles
  float diagonals[2][kPanel];  ///< before and after a step, so that one barrier a step is enough
  float largest[kFrontWarps];
};

// Adds the entries of H − shift to the pivots' columns. No two have the same place.
template <typename T>
__global__ void __launch_bounds__(kFrontThreads, kFrontBlocks)
    entries_kernel(FactorView<T> factor, DeviceHamiltonians<Wide<T>> matrices, int first, int count) {
  const FactorJob job = same_for_block(factor.jobs + blockIdx.y);
  if (item_number() >= count) return;
  const EntryTask task = Global<const EntryTask>(factor.entries)[first + item_number()];
  const Global<const double> potential = matrices.potentials + static_cast<std::size_t>(job.slot) * matrices.sites;
  const Global<const Wide<T>> hops = matrices.hops + job.slot * matrices.hop_stride;
  const T entry = task.entry < 0 ? converted<T>(potential[~task.entry] - job.number)
                                 : conjugate(converted<T>(Wide<T>(hops[task.entry])));
  const Global<T> values = factor.values_of(job.slot);
  values[task.place] = plus(T(values[task.place]), entry);
}

/// The lane of the warp's largest |value|, among those that `compete`. The bits of floats without a sign are in the
/// order of their sizes. The last five, which are worth 4·10⁻⁶ of the value, give way to the lane's number.
__device__ inline int lane_of_largest(float value, bool competes) {
  const unsigned rank = (__float_as_uint(fabs(value)) / kWarp + 1) * kWarp + (kWarp - 1 - lane());
  return kWarp - 1 - static_cast<int>(warp_max(competes ? rank : 0) % kWarp);
}

/// block = P·L·D·Lᴴ·Pᵀ, where P takes the largest pivot first. Rounding errors grow whenever the sites eliminated so
/// far happen to have a level at the shift; this way that can happen only at the end of a panel. Every warp makes the
/// same choice of pivot for itself. Gives the number of negative pivots.
template <typename T>
__device__ unsigned factorise_block(PanelShared<T>& shared, int width, float smallest) {
  Triangle<T>& triangle = shared.triangle;
  unsigned left = ~0U >> (kPanel - width);
  const auto is_left = [&](int j) { return (left >> j & 1U) != 0; };
  const int row = lane();
  unsigned negative = 0;
#pragma unroll 1
  for (int k = 0; k < width; ++k) {
    const float* diagonal = shared.diagonals[k % 2];
    const int best = lane_of_largest(diagonal[row], is_left(row));
    left &= ~(1U << best);
    const float pivot = fabs(diagonal[best]) < smallest ? copysign(smallest, diagonal[best]) : diagonal[best];
    const float inverse = 1 / pivot;
    negative += pivot < 0 ? 1 : 0;
    if (thread_number() == 0) {
      triangle.order[k] = best;
      triangle.pivots[k] = pivot;
      triangle.inverse_pivots[k] = inverse;
    }
    if (is_left(row)) {
      // All loads come before the first store, or each would have to wait for the store before it.
      const T factor = scaled(shared.block[best][row], -inverse);
      T entries[kColumnsOfWarp] = {};
#pragma unroll
      for (int i = 0; i < kColumnsOfWarp; ++i) {
        if (const int column = column_of_warp(i); is_left(column))
          entries[i] = multiply_add(factor, conjugate(shared.block[best][column]), shared.block[column][row]);
      }
#pragma unroll
      for (int i = 0; i < kColumnsOfWarp; ++i) {
        if (is_left(column_of_warp(i))) shared.block[column_of_warp(i)][row] = entries[i];
        if (row == column_of_warp(i)) shared.diagonals[(k + 1) % 2][row] = real_part(entries[i]);
      }
    }
    __syncthreads();
  }
  for_own_entries(width, [&](int i, int k) {
    if (k < i)
      triangle.entries[i][k] = scaled(shared.block[triangle.order[k]][triangle.order[i]], triangle.inverse_pivots[k]);
  });
  __syncthreads();
  return negative;
}

/// Replaces the row x by x·L⁻ᴴ.
template <typename T>
__device__ void substitute(T (&x)[kPanel], const Triangle<T>& triangle, int width) {
#pragma unroll
  for (int m = 0; m < kPanel; ++m) {
    if (m >= width) break;
#pragma unroll
    for (int k = 0; k < m; ++k) x[m] = multiply_add(-x[k], conjugate(triangle.entries[m][k]), x[m]);
  }
}

/// One column of L⁻¹.
template <typename T>
__device__ void invert_column(Triangle<T>& triangle, int width, int column) {
  T x[kPanel];
#pragma unroll
  for (int m = 0; m < kPanel; ++m) x[m] = converted<T>(m == column ? 1.0F : 0.0F);
  substitute(x, triangle, width);
#pragma unroll
  for (int m = 0; m < kPanel; ++m) {
    if (m > column && m < width) triangle.entries[column][m] = conjugate(x[m]);
  }
}

/// Solves l·D·Lᴴ = a·P for one row a below the diagonal block. Gives the size of its last entry.
template <typename T>
__device__ float divide_row(const PanelAtWork<T>& own, const Triangle<T>& triangle, int row) {
  const int width = own.width(own.task.column);
  const int height = own.height(own.task.column);
  const Global<T> entries = computed_once(own.column(own.task.column) + row);
  T x[kPanel] = {};
#pragma unroll
  for (int m = 0; m < kPanel; ++m) {
    if (m < width) x[m] = entries[triangle.order[m] * height];
  }
  substitute(x, triangle, width);
  float last = 0;
#pragma unroll
  for (int m = 0; m < kPanel; ++m) {
    if (m >= width) break;
    const T entry = scaled(x[m], triangle.inverse_pivots[m]);
    entries[m * height] = entry;
    last = magnitude(entry);
  }
  return last;
}

// The diagonal block and, in a small front, all rows below it.
template <typename T>
__global__ void __launch_bounds__(kFrontThreads, kFrontBlocksOf<T>) panel_kernel(FactorView<T> factor, int first_task) {
  PanelShared<T>& shared = *shared_memory<PanelShared<T>>();
  Triangle<T>& triangle = shared.triangle;
  const PanelAtWork<T> own(factor, factor.panels + first_task);
  const int first = own.task.column;
  const int width = own.width(first);
  const int height = own.height(first);
  const Global<T> panel = own.column(first);
  HalfOfBlock<T, Half::lower_with_diagonal>(own, first).for_each([&](int row, int column, T entry) {
    shared.block[row][column] = conjugate(entry);
    shared.block[column][row] = entry;
    if (row == column) shared.diagonals[0][row] = real_part(entry);
  });
  __syncthreads();
  const unsigned negative = factorise_block(shared, width, own.front.smallest_pivot);

  // The last warp has the fewest rows to divide.
  if (warp() == kFrontWarps - 1 && lane() < width) invert_column(triangle, width, lane());
  float largest = 0;
#pragma unroll 1
  for (int row = own.task.first_row + thread_number(); row < own.task.end_row; row += kFrontThreads)
    largest = fmax(largest, divide_row(own, triangle, row));
  largest = __uint_as_float(warp_max(__float_as_uint(largest)));
  if (lane() == 0) shared.largest[warp()] = largest;
  __syncthreads();

  for (const float of_warp : shared.largest) largest = fmax(largest, of_warp);
  const float excess = largest * largest * fabs(triangle.pivots[width - 1]) / kLargestUpdate;
  for (int row = own.task.first_row + thread_number(); excess > 1 && row < own.task.end_row; row += kFrontThreads)
    panel[(width - 1) * height + row] = scaled(T(panel[(width - 1) * height + row]), 1 / excess);
  for_own_entries(width, [&](int row, int column) {
    if (row != column) panel[column * height + first + row] = triangle.entries[row][column];
  });
  if (const int k = thread_number(); k < width) {
    const std::size_t at = own.first_pivot + first + k;
    Global<float>{factor.pivots}[at] = triangle.pivots[k] * (k == width - 1 && excess > 1 ? excess : 1);
    Global<unsigned char>{factor.order}[at] = static_cast<unsigned char>(triangle.order[k]);
  }
  if (thread_number() == 0) atomicAdd(factor.negative + blockIdx.y, negative);
}

// Some of the rows below the diagonal block of a large front, one for each thread.
template <typename T>
__global__ void __launch_bounds__(kFrontThreads, kFrontBlocksOf<T>)
    rows_below_kernel(FactorView<T> factor, int first_task) {
  Triangle<T>& triangle = *shared_memory<Triangle<T>>();
  const PanelAtWork<T> own(factor, factor.panels + first_task);
  const int first = own.task.column;
  const HalfOfBlock<T, Half::lower> lower(own, first);
  if (const int k = thread_number(); k < own.width(first)) {
    const float pivot = Global<const float>(factor.pivots)[own.first_pivot + first + k];
    triangle.order[k] = Global<const unsigned char>(factor.order)[own.first_pivot + first + k];
    triangle.inverse_pivots[k] = 1 / pivot;
  }
  lower.for_each([&](int row, int column, T entry) { triangle.entries[row][column] = entry; });
  __syncthreads();
  if (const int row = own.task.first_row + thread_number(); row < own.task.end_row) divide_row(own, triangle, row);
}

}  // namespace

template <typename T>
void run_panel_step(const FactorView<T>& factor, const FactorLaunch& step, const DeviceHamiltonians<Wide<T>>& matrices,
                    const Stream& stream) {
  if (step.kernel == FactorKernel::entries) {
    launch("factor: entries", entries_kernel<T>, thread_per_item(factor, step.count, step.operations), stream, factor,
           matrices, step.first, step.count);
  } else if (step.kernel == FactorKernel::panels) {
    launch("factor: panels", panel_kernel<T>, block_per_task<PanelShared<T>>(factor, step), stream, factor, step.first);
  } else {
    launch("factor: rows below", rows_below_kernel<T>, block_per_task<Triangle<T>>(factor, step), stream, factor,
           step.first);
  }
}

template void run_panel_step(const FactorView<float>&, const FactorLaunch&, const DeviceHamiltonians<double>&,
                             const Stream&);
template void run_panel_step(const FactorView<Complex<float>>&, const FactorLaunch&,
                             const DeviceHamiltonians<Complex<double>>&, const Stream&);

}  // namespace mfss::cuda
