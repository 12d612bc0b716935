#include "host/measure/boxes.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "host/model/lattice.hpp"

namespace mfss {

std::size_t cell_count(std::size_t side, int dimension) { return cells_of(side, std::max(dimension, 1)); }

std::vector<double> intensities_of(std::span<const double> amplitudes, std::size_t cells) {
  const std::size_t each = amplitudes.size() / cells;
  std::vector<double> intensities(cells);
  for (std::size_t cell = 0; cell < cells; ++cell) {
    for (const double value : amplitudes.subspan(cell * each, each)) intensities[cell] += value * value;
  }
  return intensities;
}

std::vector<double> coarsen(std::span<const double> cells, Values values, std::size_t side, std::size_t ratio,
                            int dimension) {
  const std::size_t across = side / ratio;
  const std::size_t rows_per_box = cell_count(ratio, dimension) / ratio;
  std::vector<double> coarse(cell_count(across, dimension));
  std::vector<double> row(side);
  for (std::size_t line = 0; line < coarse.size() / across; ++line) {
    const std::size_t w = line / across / across * ratio;
    const std::size_t z = line / across % across * ratio;
    const std::size_t y = line % across * ratio;
    std::ranges::fill(row, 0.0);
    for (std::size_t k = 0; k < rows_per_box; ++k) {
      const double* from =
          &cells[(((w + k / ratio / ratio) * side + z + k / ratio % ratio) * side + y + k % ratio) * side];
      if (values == Values::amplitude) {
        for (std::size_t x = 0; x < side; ++x) row[x] += from[x] * from[x];
      } else {
        for (std::size_t x = 0; x < side; ++x) row[x] += from[x];
      }
    }
    double* to = &coarse[line * across];
    for (std::size_t k = 0; k < ratio; ++k) {
      for (std::size_t x = 0; x < across; ++x) to[x] += row[x * ratio + k];
    }
  }
  return coarse;
}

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
