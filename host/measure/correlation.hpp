// The correlation of two states over their boxes: Section V of Phys. Rev. B 84, 134209 (2011).
#pragma once

#include <span>
#include <vector>

namespace mfss {

/// The powers μ^q of a state's box probabilities, less their mean and scaled to unit length. At q = 0 it is their
/// limit, which is made from ln μ. All are NaN if the powers are not finite or do not vary.
std::vector<double> standardised_powers(std::span<const double> log_mu, double q);

/// C = cov(μ^q, μ′^q) / (σ σ′), from the standardised powers of two states.
double correlation_of(std::span<const double> first, std::span<const double> second);

}  // namespace mfss
