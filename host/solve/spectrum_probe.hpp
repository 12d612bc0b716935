// What a few dozen Lanczos steps tell about a spectrum.
#pragma once

#include "host/solve/filter_backend.hpp"

namespace mfss {

/// The largest |eigenvalue| of the probed operator, with a margin. It is nearly always an upper bound, but not surely.
double estimate_bound(const Tridiagonal& probe);

/// Its density of states at zero, per site and unit energy, smoothed over the resolution of the probe.
double estimate_density(const Tridiagonal& probe, double bound);

}  // namespace mfss
