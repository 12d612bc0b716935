// Chebyshev-filtered Lanczos. host/solve/README.md has more.
#pragma once

#include "host/solve/eigenproblem.hpp"
#include "host/solve/filter_backend.hpp"

namespace mfss {

/// The room that the solver needs in each slot of its backend, to find the `states` nearest states.
SlotShape filter_shape(int size, int states = 1);

/// The products with H that a state takes near the transition.
inline double usual_products(int size) { return (2 + 13.5 / size) * static_cast<double>(site_count(size)); }

/// Solves every problem of the stream. A slot takes its next problem as soon as it is free.
void solve_filtered(FilterBackend& backend, ProblemStream& stream);

}  // namespace mfss
