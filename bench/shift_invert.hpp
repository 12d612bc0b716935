// When the peers' Lanczos iteration on H⁻¹ stops.
#pragma once

#include <cmath>

#include "host/solve/dense.hpp"
#include "host/solve/eigenproblem.hpp"

namespace mfss::bench {

/// The state nearest zero, as coefficients of the basis vectors and of the one after them. Empty until its residual
/// is within our own solvers' tolerance, by the Lanczos estimate.
inline std::vector<double> converged_state(const Tridiagonal& matrix) {
  const Eigensystem ritz = diagonalise(matrix);
  const std::size_t best = -ritz.values.front() > ritz.values.back() ? 0 : ritz.values.size() - 1;
  // H⁻¹ times the Ritz vector costs nothing, and has this residual.
  const double tail = matrix.coupling.back() * ritz.vector(best).back() / ritz.values[best];
  if (std::abs(tail / ritz.values[best]) > residual_tolerance(1)) return {};
  std::vector<double> coefficients(ritz.vector(best).begin(), ritz.vector(best).end());
  coefficients.push_back(tail);
  return coefficients;
}

}  // namespace mfss::bench
