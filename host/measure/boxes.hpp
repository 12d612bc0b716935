// Box probabilities on a grid of one to four dimensions with equal sides.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

namespace mfss {

/// What the numbers of a state stand for: ψ, or |ψ|².
enum class Values : std::uint8_t { amplitude, intensity };

/// side^dimension
std::size_t cell_count(std::size_t side, int dimension);

/// The sum of the squares of equally many consecutive numbers for each cell: |ψ|², whatever its parts and components.
std::vector<double> intensities_of(std::span<const double> amplitudes, std::size_t cells);

/// The probabilities in boxes of `ratio` cells a side, on a grid of `side` cells a side.
std::vector<double> coarsen(std::span<const double> cells, Values values, std::size_t side, std::size_t ratio,
                            int dimension);

}  // namespace mfss
