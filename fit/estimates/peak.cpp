#include "fit/estimates/peak.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

namespace mfss::fit {
namespace {

double dot(std::span<const double> weights, std::span<const double> density) {
  return std::inner_product(weights.begin(), weights.end(), density.begin(), 0.0);
}

/// K(u) = (3 − u²) φ(u)/2 or its first or second derivative, for every bin, at `position`. Lengths are in bins.
std::vector<double> kernel(int derivative, double position, double width, std::size_t bins) {
  constexpr double kReach = 9;
  std::vector<double> weights(bins);
  for (std::size_t i = 0; i < bins; ++i) {
    const double u = (position - static_cast<double>(i)) / width;
    if (std::abs(u) > kReach) continue;
    const double polynomial = derivative == 0 ? 3 - u * u : derivative == 1 ? u * (u * u - 5) : (8 - u * u) * u * u - 5;
    weights[i] =
        polynomial * std::exp(-u * u / 2) / (2 * std::sqrt(2 * std::numbers::pi) * std::pow(width, derivative + 1));
  }
  return weights;
}

double standard_deviation(std::span<const double> density) {
  double total = 0, first = 0, second = 0;
  for (double x = 0; const double p : density) {
    total += p;
    first += p * x;
    second += p * x * x;
    ++x;
  }
  return std::sqrt(std::max(0.0, second / total - first * first / (total * total)));
}

}  // namespace

Peak::Peak(std::span<const double> density, double step) {
  const double width = std::max(0.3 * standard_deviation(density), 1.5);
  const auto smoothed = [&](int derivative, double at) {
    return dot(kernel(derivative, at, width, density.size()), density);
  };
  std::vector<double> heights(static_cast<std::size_t>(static_cast<double>(density.size()) / (width / 4)) + 1);
  for (std::size_t i = 0; i < heights.size(); ++i) heights[i] = smoothed(0, static_cast<double>(i) * width / 4);
  double at = static_cast<double>(std::ranges::max_element(heights) - heights.begin()) * width / 4;
  for (int halvings = 3; halvings < 40; ++halvings) at += std::ldexp(smoothed(1, at) > 0 ? width : -width, -halvings);

  position_ = at * step;
  height_weights_ = kernel(0, at, width, density.size());
  shift_weights_ = kernel(1, at, width, density.size());
  const double curvature = smoothed(2, at);
  for (double& weight : shift_weights_) weight *= -step / curvature;
}

double Peak::height_of(std::span<const double> density) const { return dot(height_weights_, density); }

double Peak::shift_by(std::span<const double> density) const { return dot(shift_weights_, density); }

}  // namespace mfss::fit
