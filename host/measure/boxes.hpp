// Box probabilities on a grid of one to four dimensions with equal sides.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "mfss/moments.hpp"

namespace mfss {

/// side^dimension
std::size_t cell_count(std::size_t side, int dimension);

/// The sum of the squares of equally many consecutive numbers for each cell: |ψ|², whatever its parts and components.
std::vector<double> intensities_of(std::span<const double> amplitudes, std::size_t cells);

/// The probabilities in boxes of `ratio` cells a side, on a grid of `side` cells a side.
std::vector<double> coarsen(std::span<const double> cells, Values values, std::size_t side, std::size_t ratio,
                            int dimension);

// The correlation of two states over their boxes: Section V of Phys. Rev. B 84, 134209 (2011).

/// The powers μ^q of a state's box probabilities, less their mean and scaled to unit length. At q = 0 it is their
/// limit, which is made from ln μ. All are NaN if the powers are not finite or do not vary.
std::vector<double> standardised_powers(std::span<const double> log_mu, double q);

/// C = cov(μ^q, μ′^q) / (σ σ′), from the standardised powers of two states.
double correlation_of(std::span<const double> first, std::span<const double> second);

}  // namespace mfss
