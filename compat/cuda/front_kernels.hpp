// Deprecated, with the layout that front_plan.hpp gives: kernels for one level of fronts, in single precision.
#pragma once

#include "compat/cuda/front_plan.hpp"
#include "cuda/runtime.hpp"

namespace mfss::cuda {

/// Everything is on the device.
struct DeviceFactor {
  const DeviceFront* fronts;
  const DeviceChild* children;
  const int *tables, *hops, *site_at;
  const float* diagonal;  ///< of H − shift, by site
  float *work, *factor;
  float *forwarded, *updates, *solved;  ///< the vectors of a solve; the first and last by position
};

/// F = the children's updates + the entries of H. For a large front it also readies cuSOLVER's work: A in full in F,
/// and a unit matrix in the place of A⁻¹.
[[deprecated("use make_engine")]]
void assemble(const DeviceFactor& factor, const FrontPlan::Level& level, const Stream& stream);

/// Makes the factor and the update of the level's small fronts.
[[deprecated("use make_engine")]]
void eliminate_small(const DeviceFactor& factor, const FrontPlan::Level& level, int most_pivots, float smallest_pivot,
                     const Stream& stream);

/// The right side is x − energy·before, by site.
[[deprecated("use make_engine")]]
void solve_forward(const DeviceFactor& factor, const FrontPlan::Level& level, const double* x, const double* before,
                   double energy, const Stream& stream);

/// Writes the solution to x, by site.
[[deprecated("use make_engine")]]
void solve_backward(const DeviceFactor& factor, const FrontPlan::Level& level, double* x, const Stream& stream);

}  // namespace mfss::cuda
