#include <algorithm>

#include "compat/cuda/front_kernels.hpp"
#include "cuda/kernel_tools.cuh"

namespace mfss::cuda {
namespace {

constexpr int kFrontThreads = 256;
constexpr int kWarps = kFrontThreads / kWarp;

__device__ int lane() { return static_cast<int>(threadIdx.x) % kWarp; }
__device__ int warp() { return static_cast<int>(threadIdx.x) / kWarp; }
__device__ std::size_t entry(int rows, int row, int column) { return static_cast<std::size_t>(column) * rows + row; }
__device__ DeviceFront front_at(const DeviceFactor& all, int number) {
  return Global<const DeviceFront>(all.fronts)[number];
}

/// Calls visit(row, column) for the lower triangle from `first` on. A warp runs down a column, and the blocks of a
/// front take columns in turn.
template <typename Visit>
__device__ void for_lower(int first, int rows, int parts, Visit visit) {
  for (int column = first + static_cast<int>(blockIdx.y) * kWarps + warp(); column < rows; column += parts * kWarps) {
    for (int row = column + lane(); row < rows; row += kWarp) visit(row, column);
  }
}

// Each entry gathers from the children in turn, so no sum needs an atomic. Reads and writes 4 bytes an entry each.
__global__ void __launch_bounds__(kFrontThreads) gather_kernel(DeviceFactor all, int first, int parts) {
  const DeviceFront front = front_at(all, first + static_cast<int>(blockIdx.x));
  const Global<float> work = all.work;
  if (front.children == 0)
    for_lower(0, front.rows, parts,
              [&](int row, int column) { work[front.matrix + entry(front.rows, row, column)] = 0; });
  for (int c = 0; c < front.children; ++c) {
    const DeviceChild link = Global<const DeviceChild>(all.children)[front.first_child + c];
    const DeviceFront child = front_at(all, link.front);
    const Global<const int> own = all.tables + link.rows;
    const std::size_t update = child.matrix + entry(child.rows, child.pivots, child.pivots);
    for_lower(0, front.rows, parts, [&](int row, int column) {
      const int i = own[row];
      const int j = own[column];
      const std::size_t at = front.matrix + entry(front.rows, row, column);
      if (i >= 0 && j >= 0) {
        work[at] = (c == 0 ? 0.0F : work[at]) + work[update + entry(child.rows, i, j)];
      } else if (c == 0) {
        work[at] = 0;
      }
    });
  }
}

__global__ void __launch_bounds__(kFrontThreads) hamiltonian_kernel(DeviceFactor all, int first) {
  const DeviceFront front = front_at(all, first + static_cast<int>(blockIdx.x));
  const Global<float> matrix = all.work + front.matrix;
  const Global<const int> hops = all.hops + 2 * static_cast<std::size_t>(front.first_hop);
  for (int i = static_cast<int>(threadIdx.x); i < front.hops + front.pivots; i += kFrontThreads) {
    const int k = i - front.hops;
    const std::size_t at = k < 0 ? entry(front.rows, hops[2 * i], hops[2 * i + 1]) : entry(front.rows, k, k);
    matrix[at] = matrix[at] +
                 (k < 0 ? 1.0F : Global<const float>(all.diagonal)[Global<const int>(all.site_at)[front.first + k]]);
  }
}

__global__ void __launch_bounds__(kFrontThreads) ready_large_kernel(DeviceFactor all, int first, int parts) {
  const DeviceFront front = front_at(all, first + static_cast<int>(blockIdx.x));
  const Global<float> matrix = all.work + front.matrix;
  const Global<float> factor = all.factor + front.factor;
  for_lower(0, front.pivots, parts, [&](int row, int column) {
    if (row > column) matrix[entry(front.rows, column, row)] = matrix[entry(front.rows, row, column)];
    factor[entry(front.rows, row, column)] = row == column ? 1 : 0;
    factor[entry(front.rows, column, row)] = row == column ? 1 : 0;
  });
}

// One block a front: A is inverted in shared memory by sweeping its pivots in turn, then BA⁻¹ follows.
__global__ void __launch_bounds__(kFrontThreads) invert_small_kernel(DeviceFactor all, int first, float smallest) {
  const DeviceFront front = front_at(all, first + static_cast<int>(blockIdx.x));
  const int s = front.pivots;
  const Global<const float> matrix = all.work + front.matrix;
  const Global<float> factor = all.factor + front.factor;
  float* block = shared_memory<float>();
  float* swept = block + s * s;  // the pivot's column before its sweep
  const auto for_entries = [&](int first_row, int rows, auto visit) {
    for (int column = warp(); column < s; column += kWarps) {
      for (int row = first_row + lane(); row < rows; row += kWarp) visit(row, column);
    }
  };
  for_entries(0, s, [&](int row, int column) {
    block[column * s + row] = matrix[entry(front.rows, max(row, column), min(row, column))];
  });
  for (int k = 0; k < s; ++k) {
    __syncthreads();
    for (int i = static_cast<int>(threadIdx.x); i < s; i += kFrontThreads) swept[i] = block[k * s + i];
    __syncthreads();
    const float inverse = 1 / (fabsf(swept[k]) < smallest ? copysignf(smallest, swept[k]) : swept[k]);
    for_entries(0, s, [&](int row, int column) {
      const float product = (row == k ? -1 : swept[row]) * (column == k ? -1 : swept[column]);
      block[column * s + row] = fmaf(-product, inverse, row == k || column == k ? 0 : block[column * s + row]);
    });
  }
  __syncthreads();  // the block is now −A⁻¹
  for_entries(0, s, [&](int row, int column) { factor[entry(front.rows, row, column)] = -block[column * s + row]; });
  for_entries(s, front.rows, [&](int row, int column) {
    float sum = 0;
    for (int k = 0; k < s; ++k) sum = fmaf(-matrix[entry(front.rows, row, k)], block[column * s + k], sum);
    factor[entry(front.rows, row, column)] = sum;
  });
}

// C −= (BA⁻¹)Bᵀ. Both operands of a small front stay in the first-level cache.
__global__ void __launch_bounds__(kFrontThreads) update_small_kernel(DeviceFactor all, int first, int parts) {
  const DeviceFront front = front_at(all, first + static_cast<int>(blockIdx.x));
  const Global<float> matrix = all.work + front.matrix;
  const Global<const float> factor = all.factor + front.factor;
  for_lower(front.pivots, front.rows, parts, [&](int row, int column) {
    float sum = matrix[entry(front.rows, row, column)];
    for (int k = 0; k < front.pivots; ++k)
      sum = fmaf(-factor[entry(front.rows, row, k)], matrix[entry(front.rows, column, k)], sum);
    matrix[entry(front.rows, row, column)] = sum;
  });
}

/// What the children's forward steps left for this row.
__device__ float from_children(const DeviceFactor& all, const DeviceFront& front, int row) {
  float sum = 0;
  for (int c = 0; c < front.children; ++c) {
    const DeviceChild link = Global<const DeviceChild>(all.children)[front.first_child + c];
    const int own = Global<const int>(all.tables)[link.rows + row];
    if (own >= 0) sum += Global<const float>(all.updates)[front_at(all, link.front).border + own];
  }
  return sum;
}

// y = the right side with the children's updates, and the front's own update is −BA⁻¹y. Reads the factor once.
__global__ void __launch_bounds__(kFrontThreads, 1)
    forward_kernel(DeviceFactor all, int first, Global<const double> x, Global<const double> before, double energy) {
  const DeviceFront front = front_at(all, first + static_cast<int>(blockIdx.x));
  const int own = static_cast<int>(blockIdx.y) * kFrontThreads + static_cast<int>(threadIdx.x);
  if (blockIdx.y > 0 && front.pivots + static_cast<int>(blockIdx.y) * kFrontThreads >= front.rows) return;
  float* y = shared_memory<float>();
  for (int k = static_cast<int>(threadIdx.x); k < front.pivots; k += kFrontThreads) {
    const int site = Global<const int>(all.site_at)[front.first + k];
    y[k] = static_cast<float>(energy == 0 ? x[site] : x[site] - energy * before[site]) + from_children(all, front, k);
    if (blockIdx.y == 0) Global<float>(all.forwarded)[front.first + k] = y[k];
  }
  __syncthreads();
  if (front.pivots + own >= front.rows) return;
  const Global<const float> row = all.factor + front.factor + front.pivots + own;
  float sum = from_children(all, front, front.pivots + own);
  for (int k = 0; k < front.pivots; ++k) sum = fmaf(-row[entry(front.rows, 0, k)], y[k], sum);
  Global<float>(all.updates)[front.border + own] = sum;
}

// z = A⁻¹y − (BA⁻¹)ᵀ z_border, a warp for each pivot. Reads the factor once.
__global__ void __launch_bounds__(kFrontThreads) backward_kernel(DeviceFactor all, int first, Global<double> x) {
  const DeviceFront front = front_at(all, first + static_cast<int>(blockIdx.x));
  const int k = static_cast<int>(blockIdx.y) * kWarps + warp();
  if (k >= front.pivots) return;
  const Global<const float> column = all.factor + front.factor + entry(front.rows, 0, k);
  const Global<const int> border = all.tables + front.border;
  const Global<float> solved = all.solved;
  float part = 0;
  for (int row = lane(); row < front.pivots; row += kWarp)
    part = fmaf(column[row], Global<const float>(all.forwarded)[front.first + row], part);
  for (int row = front.pivots + lane(); row < front.rows; row += kWarp)
    part = fmaf(-column[row], solved[border[row - front.pivots]], part);
  double sum = part;
  for (int distance = kWarp / 2; distance > 0; distance /= 2) sum += __shfl_xor_sync(~0U, sum, distance);
  if (lane() != 0) return;
  solved[front.first + k] = static_cast<float>(sum);
  x[Global<const int>(all.site_at)[front.first + k]] = sum;
}

/// Blocks for a front: enough to fill a device where there are few fronts, and each with a few columns a warp.
int parts_for(int rows, int fronts) { return std::max(1, std::min(rows / (4 * kWarps), 4096 / fronts)); }

}  // namespace

void assemble(const DeviceFactor& factor, const FrontPlan::Level& level, const Stream& stream) {
  const int parts = parts_for(level.most_rows, level.count);
  launch("gather", gather_kernel, {dim3(level.count, parts), dim3(kFrontThreads)}, stream, factor, level.first, parts);
  launch("hamiltonian", hamiltonian_kernel, {dim3(level.count), dim3(kFrontThreads)}, stream, factor, level.first);
  if (level.small == level.count) return;
  launch("ready_large", ready_large_kernel, {dim3(level.count - level.small, parts), dim3(kFrontThreads)}, stream,
         factor, level.first + level.small, parts);
}

void eliminate_small(const DeviceFactor& factor, const FrontPlan::Level& level, int most_pivots, float smallest_pivot,
                     const Stream& stream) {
  if (level.small == 0) return;
  const std::size_t pivots = std::min(most_pivots, level.most_pivots);
  launch("invert_small", invert_small_kernel,
         {dim3(level.small), dim3(kFrontThreads), pivots * (pivots + 1) * sizeof(float)}, stream, factor, level.first,
         smallest_pivot);
  const int parts = parts_for(level.most_rows, level.small);
  launch("update_small", update_small_kernel, {dim3(level.small, parts), dim3(kFrontThreads)}, stream, factor,
         level.first, parts);
}

void solve_forward(const DeviceFactor& factor, const FrontPlan::Level& level, const double* x, const double* before,
                   double energy, const Stream& stream) {
  launch(
      "forward", forward_kernel,
      {dim3(level.count, level.most_rows / kFrontThreads + 1), dim3(kFrontThreads), level.most_pivots * sizeof(float)},
      stream, factor, level.first, x, before, energy);
}

void solve_backward(const DeviceFactor& factor, const FrontPlan::Level& level, double* x, const Stream& stream) {
  launch("backward", backward_kernel,
         {dim3(level.count, (level.most_pivots + kWarps - 1) / kWarps), dim3(kFrontThreads)}, stream, factor,
         level.first, x);
}

}  // namespace mfss::cuda
