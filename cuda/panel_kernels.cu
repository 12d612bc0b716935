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
  float pivots[kPanel];
  int order[kPanel];
};

template <typename T>
struct PanelShared {
  Triangle<T> triangle;
  SharedBlock<T> block;        ///< by columns, with both triangles
  float diagonals[2][kPanel];  ///< before and after a step, so that one barrier a step is enough
  float largest[kFrontThreads];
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

/// block = P·L·D·Lᴴ·Pᵀ, where P takes the largest pivot first. Rounding errors grow whenever the sites eliminated so
/// far happen to have a level at the shift; this way that can happen only at the end of a panel. Every thread makes the
/// same choice of pivot for itself.
template <typename T>
__device__ void factorise_block(PanelShared<T>& shared, int width, float smallest) {
  unsigned taken = 0;
  const auto is_left = [&](int j) { return (taken >> j & 1U) == 0; };
  for (int k = 0; k < width; ++k) {
    const float* diagonal = shared.diagonals[k % 2];
    int best = -1;
    for (int j = 0; j < width; ++j) {
      if (is_left(j) && (best < 0 || fabs(diagonal[j]) > fabs(diagonal[best]))) best = j;
    }
    taken |= 1U << best;
    const float pivot = fabs(diagonal[best]) < smallest ? copysign(smallest, diagonal[best]) : diagonal[best];
    if (thread_number() == 0) {
      shared.triangle.order[k] = best;
      shared.triangle.pivots[k] = pivot;
    }
    if (const int row = thread_number() % kWarp; row < width && is_left(row)) {
      const T factor = scaled(shared.block[best][row], -1 / pivot);
      for (int column = thread_number() / kWarp; column < width; column += kFrontWarps) {
        if (!is_left(column)) continue;
        const T entry = multiply_add(factor, conjugate(shared.block[best][column]), shared.block[column][row]);
        shared.block[column][row] = entry;
        if (row == column) shared.diagonals[(k + 1) % 2][row] = real_part(entry);
      }
    }
    __syncthreads();
  }
  Triangle<T>& triangle = shared.triangle;
  for_own_entries(width, [&](int row, int k) {
    if (k < row)
      triangle.entries[row][k] = scaled(shared.block[triangle.order[k]][triangle.order[row]], 1 / triangle.pivots[k]);
  });
  __syncthreads();
}

/// One column of L⁻¹, by forward substitution.
template <typename T>
__device__ void invert_column(SharedBlock<T>& entries, int width, int column) {
  for (int row = column + 1; row < width; ++row) {
    T sum = entries[row][column];
    for (int k = column + 1; k < row; ++k) sum = multiply_add(entries[row][k], entries[column][k], sum);
    entries[column][row] = -sum;
  }
}

/// Solves l·D·Lᴴ = a·P for one row a below the diagonal block, by substitution. Gives the size of its last entry.
template <typename T>
__device__ float divide_row(const PanelAtWork<T>& own, const Triangle<T>& triangle, int row) {
  const int width = own.width(own.task.column);
  const int height = own.height(own.task.column);
  const Global<T> panel = own.column(own.task.column);
  T x[kPanel];
#pragma unroll
  for (int m = 0; m < kPanel; ++m) x[m] = m < width ? T(panel[triangle.order[m] * height + row]) : T{};
  float last = 0;
#pragma unroll
  for (int m = 0; m < kPanel; ++m) {
    if (m >= width) continue;
#pragma unroll
    for (int k = 0; k < m; ++k) x[m] = multiply_add(-x[k], conjugate(triangle.entries[m][k]), x[m]);
    const T entry = scaled(x[m], 1 / triangle.pivots[m]);
    panel[m * height + row] = entry;
    last = magnitude(entry);
  }
  return last;
}

// The diagonal block and, in a small front, all rows below it.
template <typename T>
__global__ void __launch_bounds__(kFrontThreads, kIsComplex<T> ? kFrontBlocks / 2 : kFrontBlocks)
    panel_kernel(FactorView<T> factor, int first_task) {
  PanelShared<T>& shared = *shared_memory<PanelShared<T>>();
  Triangle<T>& triangle = shared.triangle;
  const PanelAtWork<T> own(factor, factor.panels + first_task);
  const int first = own.task.column;
  const int width = own.width(first);
  const int height = own.height(first);
  const Global<T> panel = own.column(first);
  for_own_entries(width, [&](int row, int column) {
    if (row < column) return;
    const T entry = panel[column * height + first + row];
    shared.block[row][column] = conjugate(entry);
    shared.block[column][row] = entry;
    if (row == column) shared.diagonals[0][row] = real_part(entry);
  });
  __syncthreads();
  factorise_block(shared, width, own.front.smallest_pivot);

  if (thread_number() < width) invert_column(triangle.entries, width, thread_number());
  float largest = 0;
#pragma unroll 1
  for (int row = own.task.first_row + thread_number(); row < own.task.end_row; row += kFrontThreads)
    largest = fmax(largest, divide_row(own, triangle, row));
  shared.largest[thread_number()] = largest;
  __syncthreads();

  const int rows = min(own.task.end_row - own.task.first_row, int{kFrontThreads});
  for (int thread = 0; thread < rows; ++thread) largest = fmax(largest, shared.largest[thread]);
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
  if (thread_number() == 0) {
    unsigned negative = 0;
    for (int k = 0; k < width; ++k) negative += triangle.pivots[k] < 0 ? 1 : 0;
    atomicAdd(factor.negative + blockIdx.y, negative);
  }
}

// Some of the rows below the diagonal block of a large front, one for each thread.
template <typename T>
__global__ void __launch_bounds__(kFrontThreads, kIsComplex<T> ? kFrontBlocks / 2 : kFrontBlocks)
    rows_below_kernel(FactorView<T> factor, int first_task) {
  Triangle<T>& triangle = *shared_memory<Triangle<T>>();
  const PanelAtWork<T> own(factor, factor.panels + first_task);
  const int first = own.task.column;
  const Global<T> panel = own.column(first);
  for_own_entries(own.width(first), [&](int row, int column) {
    if (row > column) triangle.entries[row][column] = panel[column * own.height(first) + first + row];
  });
  if (const int k = thread_number(); k < own.width(first)) {
    triangle.pivots[k] = Global<const float>(factor.pivots)[own.first_pivot + first + k];
    triangle.order[k] = Global<const unsigned char>(factor.order)[own.first_pivot + first + k];
  }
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
