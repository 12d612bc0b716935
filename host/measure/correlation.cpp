#include "host/measure/correlation.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace mfss {

std::vector<double> standardised_powers(std::span<const double> log_mu, double q) {
  // C is the same for ((μ/μ₀)^q − 1)/q, which cannot overflow and loses no digits as q goes to 0.
  const double reference = q < 0 ? std::ranges::min(log_mu) : std::ranges::max(log_mu);
  std::vector<double> powers(log_mu.size());
  std::ranges::transform(log_mu, powers.begin(),
                         [&](double x) { return q == 0 ? x - reference : std::expm1(q * (x - reference)) / q; });
  const double mean = std::accumulate(powers.begin(), powers.end(), 0.0) / static_cast<double>(powers.size());
  for (double& power : powers) power -= mean;
  const double length = std::sqrt(correlation_of(powers, powers));
  for (double& power : powers) power /= length;
  return powers;
}

double correlation_of(std::span<const double> first, std::span<const double> second) {
  return std::inner_product(first.begin(), first.end(), second.begin(), 0.0);
}

}  // namespace mfss
