#include <stdexcept>

#include "cuda/chebyshev.hpp"
#include "cuda/kernel_tools.cuh"

namespace mfss::cuda {
namespace {

/// No other thread touches the place meanwhile. An exchange is one instruction, and needs no spare register.
__device__ double swap_with_shared(double* place, double value) {
  return __longlong_as_double(atomicExch(reinterpret_cast<unsigned long long*>(place), __double_as_longlong(value)));
}

// x₊ = s·Ax − x₋. Reads 24 and writes 16 bytes a site for the whole polynomial.
//
// A block holds one sample, and a thread one column along z: x in shared memory, x₋ and the diagonal in registers. L is
// a template parameter, so that the columns are registers and every address is a constant offset. Up to L = 19 there
// are registers for the thread's own x too, which saves two of six reads of shared memory.
template <int L>
__global__ void __launch_bounds__(L* L, 1)
    chebyshev_resident(SlotArrays arrays, Global<const AdvanceJob> jobs, Global<const double> scales) {
  constexpr int kPlane = L * L;
  constexpr bool kOwnInRegisters = L <= 19;
  const AdvanceJob job = jobs[blockIdx.x];
  const int column = static_cast<int>(threadIdx.x);
  const Global<const double> global_x = arrays.at(job.slot, job.home) + column;
  constexpr int kBefore = SlotArrays::stride_for(L);  // from x; a constant takes no register
  const Global<const double> global_diagonal = arrays.at(job.slot, SlotArrays::kDiagonal) + column;

  double* x = shared_memory<double>() + column;
  const double* left = x + (column % L == 0 ? L - 1 : -1);
  const double* right = x + (column % L == L - 1 ? 1 - L : 1);
  const double* behind = x + (column < L ? kPlane - L : -L);
  const double* ahead = x + (column >= kPlane - L ? L - kPlane : L);

  double own[kOwnInRegisters ? L : 1] = {};
  double before[L];
  double diagonal[L];
  const auto own_x = [&](int z) { return kOwnInRegisters ? own[kOwnInRegisters ? z : 0] : x[z * kPlane]; };
  const auto set_x = [&](int z, double value) { x[z * kPlane] = own[kOwnInRegisters ? z : 0] = value; };
#pragma unroll
  for (int z = 0; z < L; ++z) set_x(z, global_x[z * kPlane]);
#pragma unroll
  for (int z = 0; z < L; ++z) {
    before[z] = job.begins ? 0.0 : global_x[kBefore + z * kPlane];
    diagonal[z] = global_diagonal[z * kPlane];
  }

#pragma unroll 1
  for (int step = job.first_scale; step < job.first_scale + job.steps; ++step) {
    const double scale = scales[step];
    __syncthreads();  // all of x is written
    double below = own_x(L - 1);
    double centre = own_x(0);
#pragma unroll
    for (int z = 0; z < L; ++z) {
      const int at = z * kPlane;
      const double above = own_x((z + 1) % L);
      before[z] =
          fma(scale, (left[at] + right[at]) + (behind[at] + ahead[at]) + (fma(diagonal[z], centre, below) + above),
              -before[z]);
      below = centre;
      centre = above;
    }
    __syncthreads();  // all of x is read
#pragma unroll
    for (int z = 0; z < L; ++z) {
      const double next = before[z];
      before[z] = kOwnInRegisters ? own_x(z) : swap_with_shared(&x[z * kPlane], next);
      if (kOwnInRegisters) set_x(z, next);
    }
  }

  const AdvanceJob again = jobs[blockIdx.x];  // rather than keep a pointer in registers all along
  const Global<double> out = arrays.at(again.slot, again.home) + column;
#pragma unroll
  for (int z = 0; z < L; ++z) {
    out[z * kPlane] = own_x(z);
    out[kBefore + z * kPlane] = before[z];
  }
}

template <int L>
void launch_for_size(const SlotArrays& arrays, const AdvanceJob* jobs, int count, const double* scales,
                     const Stream& stream) {
  if (arrays.size == L) {
    launch("chebyshev_resident", chebyshev_resident<L>, {dim3(count), dim3(L * L), sizeof(double) * L * L * L}, stream,
           arrays, jobs, scales);
  } else if constexpr (L > 3) {
    launch_for_size<L - 1>(arrays, jobs, count, scales, stream);
  } else {
    throw std::logic_error("the resident kernel does not take this size");
  }
}

}  // namespace

void advance_resident(const SlotArrays& arrays, const AdvanceJob* jobs, int count, const double* scales,
                      const Stream& stream) {
  launch_for_size<kLargestResidentSize>(arrays, jobs, count, scales, stream);
}

}  // namespace mfss::cuda
