#include "host/measure/boxes.hpp"

#include <algorithm>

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

}  // namespace mfss
