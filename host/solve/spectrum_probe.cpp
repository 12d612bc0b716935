#include "host/solve/spectrum_probe.hpp"

#include <algorithm>
#include <cmath>
#include <complex>
#include <numbers>

namespace mfss {
namespace {

/// Whether x − sign·T is positive definite, for the leading `order` rows of T.
bool lies_above(const Tridiagonal& matrix, std::size_t order, double sign, double x) {
  double pivot = 1;
  for (std::size_t i = 0; i < order && pivot > 0; ++i) {
    pivot = x - sign * matrix.diagonal[i] - (i == 0 ? 0 : matrix.coupling[i - 1] * matrix.coupling[i - 1] / pivot);
  }
  return pivot > 0;
}

double spectral_radius(const Tridiagonal& matrix, std::size_t order) {
  double low = 0;
  double high = 0;
  for (std::size_t i = 0; i < order; ++i) high = std::max(high, std::abs(matrix.diagonal[i]));
  high += 2 * std::ranges::max(matrix.coupling);
  for (int halving = 0; halving < 14; ++halving) {
    const double middle = (low + high) / 2;
    (lies_above(matrix, order, 1, middle) && lies_above(matrix, order, -1, middle) ? high : low) = middle;
  }
  return high;
}

}  // namespace

double estimate_bound(const Tridiagonal& probe) {
  const std::size_t order = probe.diagonal.size();
  const double radius = spectral_radius(probe, order);
  return 1.01 * radius + (radius - spectral_radius(probe, order * 2 / 3));
}

// −Im G(iη)/π by the continued fraction, closed with the tail of a band from −bound to bound.
double estimate_density(const Tridiagonal& probe, double bound) {
  const std::complex<double> z(0, 2 * bound / static_cast<double>(probe.diagonal.size()));
  std::complex<double> green(0, -2 / bound);
  for (std::size_t i = probe.diagonal.size(); i-- > 0;) {
    green = 1.0 / (z - probe.diagonal[i] - probe.coupling[i] * probe.coupling[i] * green);
  }
  return -green.imag() / std::numbers::pi;
}

}  // namespace mfss
