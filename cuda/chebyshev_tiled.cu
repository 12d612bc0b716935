#include "cuda/chebyshev.hpp"
#include "cuda/kernel_tools.cuh"

namespace mfss::cuda {
namespace {

constexpr int kSteps = kStepsPerTrip;
constexpr int kHalo = kSteps;
constexpr int kSide = kTileCore + 2 * kHalo;
constexpr int kTileArea = kSide * kSide;

__device__ int wrap(int coordinate, int size) { return (coordinate % size + size) % size; }

// x₊ = s·Ax − x₋, four steps at once. Reads 24 bytes a site of the tile with its halo and writes 16 a site of its core:
// under 15 bytes a site update at L = 120.
//
// A block streams a tile through z, and a thread follows one column. Level j is x after j steps. When plane z of level
// 0 comes in, each level j gets its plane z − j, in a region that is j sites narrower on every side. A level's last two
// planes are in registers, and the newer one also in shared memory for the neighbours. That has two buffers, so one
// barrier a plane is enough.
template <int steps>
__device__ void stream_tile(const SlotArrays& arrays, const AdvanceJob& job, Global<const double> scales, int trip) {
  const int size = arrays.size;
  const int plane = size * size;
  const int side = static_cast<int>(blockDim.x);
  const int tx = static_cast<int>(threadIdx.x);
  const int ty = static_cast<int>(threadIdx.y);
  const int x = static_cast<int>(blockIdx.x) * (side - 2 * kHalo) + tx - kHalo;
  const int y = static_cast<int>(blockIdx.y) * (side - 2 * kHalo) + ty - kHalo;
  const int margin = min(min(tx, side - 1 - tx), min(ty, side - 1 - ty));
  const bool writes = margin >= kHalo && x < size && y < size;
  const bool reads_before = margin > 0 && (trip > 0 || !job.begins);

  const int column = wrap(x, size) + size * wrap(y, size);
  // One pointer and 32-bit offsets, since a thread has only 64 registers.
  const Global<double> slot = arrays.at(job.slot, 0);
  const int stride = static_cast<int>(arrays.stride);
  const int in = (job.home ^ (trip % 2 * 2)) * stride;
  const int out = 2 * stride - in + column;

  double centre[steps] = {};
  double below[steps] = {};
  double diagonal[steps] = {};
  double* scale = shared_memory<double>() + kTileArea;  // the rim of level 1, which is never computed
  if (ty == 0 && tx < steps) scale[tx] = scales[job.first_scale + trip * kSteps + tx];

  // Each plane is fetched one turn early, so that its latency hides behind the arithmetic.
  int site = column + plane * wrap(-steps, size);
  double fetched_x = slot[in + site];
  double fetched_before = 0;
#pragma unroll 1
  for (int z = -steps; z < size + steps; ++z) {
    double above = fetched_x;
    double before = fetched_before;
    const double fetched_diagonal = margin > 0 ? slot[SlotArrays::kDiagonal * stride + site] : 0.0;
    fetched_before = reads_before ? slot[in + stride + site] : 0.0;
    site += site + plane < arrays.sites ? plane : plane - arrays.sites;
    fetched_x = slot[in + site];

    const double* old_tiles = shared_memory<double>() + (z & 1) * kSteps * kTileArea + ty * kSide + tx;
    double* new_tiles = shared_memory<double>() + (~z & 1) * kSteps * kTileArea + ty * kSide + tx;
#pragma unroll
    for (int j = 0; j < steps; ++j) {
      double next = 0;  // level j + 1 at plane z − j − 1
      if (margin > j && z + steps >= 2 * (j + 1)) {
        const double* near = old_tiles + j * kTileArea;
        next =
            fma(scale[j],
                (near[-1] + near[1]) + (near[-kSide] + near[kSide]) + (fma(diagonal[j], centre[j], below[j]) + above),
                -before);
      }
      if (j == steps - 1 && writes && z >= steps) {
        slot[out + plane * (z - steps)] = next;
        slot[out + stride + plane * (z - steps)] = centre[j];
      }
      if (margin >= j) new_tiles[j * kTileArea] = above;
      before = below[j];
      below[j] = centre[j];
      centre[j] = above;
      above = next;
    }
#pragma unroll
    for (int j = steps - 1; j > 0; --j) diagonal[j] = diagonal[j - 1];
    diagonal[0] = fetched_diagonal;
    __syncthreads();
  }
}

__global__ void __launch_bounds__(kTileArea, 1)
    chebyshev_tiled(SlotArrays arrays, Global<const AdvanceJob> jobs, Global<const double> scales, int trip) {
  static_assert(kSteps == 4);
  const AdvanceJob job = jobs[blockIdx.z];
  const int left = job.steps - trip * kSteps;
  if (left >= 4) stream_tile<4>(arrays, job, scales, trip);
  if (left == 3) stream_tile<3>(arrays, job, scales, trip);
  if (left == 2) stream_tile<2>(arrays, job, scales, trip);
  if (left == 1) stream_tile<1>(arrays, job, scales, trip);
}

}  // namespace

void advance_tiled(const SlotArrays& arrays, const AdvanceJob* jobs, int count, const double* scales, int longest,
                   const Stream& stream) {
  const int tiles = tiles_per_side(arrays.size);
  const int side = (arrays.size + tiles - 1) / tiles + 2 * kHalo;
  const LaunchShape shape{dim3(tiles, tiles, count), dim3(side, side), 2 * kSteps * kTileArea * sizeof(double)};
  for (int trip = 0; trip < trips_for(longest); ++trip)
    launch("chebyshev_tiled", chebyshev_tiled, shape, stream, arrays, jobs, scales, trip);
}

}  // namespace mfss::cuda
