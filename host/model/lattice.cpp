#include "host/model/lattice.hpp"

#include <cmath>
#include <numeric>

#include "host/model/hamiltonian.hpp"

namespace mfss {

HoppingPattern cubic_hopping(int size) {
  HoppingPattern pattern;
  for (int site = 0; site < static_cast<int>(site_count(size)); ++site) {
    for (const int other : neighbours(size, site)) pattern.columns.push_back(other);
    pattern.starts.push_back(static_cast<int>(pattern.columns.size()));
  }
  return pattern;
}

// Diagonal planes, such as x + y − z = 0, have fewer sites for their area than the planes of the axes. Each height is
// the sum of the coordinates with one sign changed; in two dimensions both would be the same plane.
std::vector<int> heights_of(const Positions& positions, int size, int steps) {
  const int dimension = positions.dimension;
  std::vector<int> heights;
  if (dimension < 2 || dimension > 3) return heights;  // in four the solver finds better cuts by itself
  heights.reserve(positions.coordinates.size());
  for (auto x = positions.coordinates.begin(); x != positions.coordinates.end(); x += dimension) {
    const double sum = std::accumulate(x, x + dimension, 0.0);
    for (int axis = dimension - 1; axis >= 0; --axis) {
      const double height = dimension == 2 && axis == 0 ? sum : sum - 2 * x[axis];
      heights.push_back(static_cast<int>(std::lround(steps * (height + size))) % (steps * size));
    }
  }
  return heights;
}

Lattice hypercubic(int size, int dimension) {
  Lattice lattice{.positions = {.dimension = dimension}};
  std::vector<int> x(dimension);
  for (int site = 0; site < static_cast<int>(cells_of(size, dimension)); ++site) {
    for (int axis = 0, stride = 1; axis < dimension; ++axis, stride *= size) {
      x[axis] = site / stride % size;
      lattice.positions.coordinates.push_back(x[axis]);
      lattice.bonds.push_back({site, site + (x[axis] == size - 1 ? 1 - size : 1) * stride});
    }
  }
  lattice.heights = heights_of(lattice.positions, size, 1);
  return lattice;
}

BondEntries::BondEntries(const Lattice& lattice, int components) {
  const auto for_each_pair = [&](const auto& visit) {
    for (const Bond& bond : lattice.bonds) {
      for (int a = 0; a < components; ++a) {
        for (int b = 0; b < components; ++b) visit(bond.from * components + a, bond.to * components + b);
      }
    }
  };
  pattern.starts.assign(lattice.sites() * components + 1, 0);
  for_each_pair([&](int row, int column) { ++pattern.starts[row + 1], ++pattern.starts[column + 1]; });
  std::partial_sum(pattern.starts.begin(), pattern.starts.end(), pattern.starts.begin());
  pattern.columns.resize(pattern.starts.back());
  std::vector<int> next = pattern.starts;
  for_each_pair([&](int row, int column) {
    pattern.columns[forward.emplace_back(next[row]++)] = column;
    pattern.columns[backward.emplace_back(next[column]++)] = row;
  });
}

}  // namespace mfss
