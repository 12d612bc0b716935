#include "host/measure/boxes.hpp"

#include <algorithm>

namespace mfss {

std::size_t cell_count(std::size_t side, int dimension) {
  return side * (dimension > 1 ? side : 1) * (dimension > 2 ? side : 1);
}

std::vector<double> coarsen(std::span<const double> cells, Values values, std::size_t side, std::size_t ratio,
                            int dimension) {
  const std::size_t across = side / ratio;
  const std::size_t rows_per_box = cell_count(ratio, dimension) / ratio;
  std::vector<double> coarse(cell_count(across, dimension));
  std::vector<double> row(side);
  for (std::size_t line = 0; line < coarse.size() / across; ++line) {
    const std::size_t z = line / across * ratio;
    const std::size_t y = line % across * ratio;
    std::ranges::fill(row, 0.0);
    for (std::size_t k = 0; k < rows_per_box; ++k) {
      const double* from = &cells[((z + k / ratio) * side + y + k % ratio) * side];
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
