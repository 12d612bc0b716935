#include "host/model/hamiltonian.hpp"

#include <algorithm>

namespace mfss {

std::array<int, 6> neighbours(int size, int site) {
  std::array<int, 6> result{};
  int stride = 1;
  for (std::size_t axis = 0; axis < 3; ++axis, stride *= size) {
    const int position = site / stride % size;
    result[2 * axis] = site + (position == 0 ? size - 1 : -1) * stride;
    result[2 * axis + 1] = site + (position == size - 1 ? 1 - size : 1) * stride;
  }
  return result;
}

std::vector<double> multiply(const Hamiltonian& hamiltonian, std::span<const double> x) {
  std::vector<double> product(x.size());
  for (std::size_t site = 0; site < x.size(); ++site) {
    product[site] = hamiltonian.potential[site] * x[site];
    for (const int neighbour : neighbours(hamiltonian.size, static_cast<int>(site))) product[site] += x[neighbour];
  }
  return product;
}

Interval gershgorin_bounds(const Hamiltonian& hamiltonian) {
  const auto [low, high] = std::ranges::minmax(hamiltonian.potential);
  return {low - 6, high + 6};
}

}  // namespace mfss
