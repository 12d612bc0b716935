#include "host/solve/polynomial.hpp"

#include <algorithm>
#include <cmath>

namespace mfss {

std::vector<double> chebyshev_scales(double bound, std::size_t degree) {
  std::vector<double> scales(degree, 2 / bound);
  scales.front() /= 2;
  return scales;
}

WindowFilter::WindowFilter(double bound, double window, double depth)
    : bound_(bound),
      window_(window),
      angle_(2 * std::atanh(window / bound)),
      half_degree_(static_cast<std::size_t>(std::ceil(depth / angle_))) {}

// The textbook recurrence has a factor g_k on x_{k−1}. Dividing x_{2j} by cosh(j·angle) and multiplying x_{2j+1} by it
// moves that factor into s_k, which saves the kernels a multiplication.
std::vector<double> WindowFilter::scales() const {
  const double scale = 2 / std::sqrt((bound_ - window_) * (bound_ + window_));
  std::vector<double> scales(degree());
  double growth = 1;
  for (std::size_t j = 0; j < half_degree_; ++j) {
    const double next = std::cosh(static_cast<double>(j + 1) * angle_);
    scales[2 * j] = j == 0 ? scale / 2 : scale * growth * growth;
    scales[2 * j + 1] = scale / (growth * next);
    growth = next;
  }
  return scales;
}

double WindowFilter::ripple() const { return 1 / std::cosh(static_cast<double>(half_degree_) * angle_); }

double WindowFilter::distance_at(double gain) const {
  const double angle = std::acosh(std::max(gain / ripple(), 1.0)) / static_cast<double>(half_degree_);
  const double depth = std::sinh(angle / 2);
  return std::sqrt(std::max(window_ * window_ - (bound_ - window_) * (bound_ + window_) * depth * depth, 0.0));
}

}  // namespace mfss
