// Sites, where they are, and which of them are coupled. Nothing here knows of matrix elements.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

namespace mfss {

/// The entries of H off its diagonal, row by row: those of row i are numbers starts[i] to starts[i + 1] − 1.
struct HoppingPattern {
  [[nodiscard]] int sites() const { return static_cast<int>(starts.size()) - 1; }
  [[nodiscard]] std::span<const int> neighbours_of(int site) const {
    return std::span(columns).first(starts[site + 1]).subspan(starts[site]);
  }
  bool operator==(const HoppingPattern&) const = default;

  std::vector<int> starts{0};
  std::vector<int> columns;
};

/// Of the periodic cubic lattice.
HoppingPattern cubic_hopping(int size);

// A lattice: its sites, where they are, and which of them are bonded. It knows nothing of matrix elements.

/// L^d.
constexpr std::size_t cells_of(std::size_t size, int dimension) {
  std::size_t cells = 1;
  for (int axis = 0; axis < dimension; ++axis) cells *= size;
  return cells;
}

/// Where each site is: `dimension` coordinates for one after another. Empty if that is not known.
struct Positions {
  [[nodiscard]] double of(std::size_t site, int axis) const { return coordinates[site * dimension + axis]; }
  bool operator==(const Positions&) const = default;

  int dimension = 0;
  std::vector<double> coordinates;
};

struct Bond {
  int from, to;
};

/// It fills L^d cells with equally many sites each. Those of cell x + L(y + L(z + …)) come before the next cell's.
struct Lattice {
  [[nodiscard]] int sites() const { return static_cast<int>(positions.coordinates.size()) / positions.dimension; }

  Positions positions;
  std::vector<Bond> bonds;  ///< each pair of sites at most once
  /// An optional hint to the solver, with d whole numbers for each site. A bond changes each by one at most, except
  /// that it may lead from the highest to 0. So the sites of equal height are a surface that cuts the lattice.
  std::vector<int> heights;
};

/// Periodic, with one site a cell and a bond to each nearest neighbour.
Lattice hypercubic(int size, int dimension);

/// The entries of H for so many components a site, when every bond couples all components of its two sites.
struct BondEntries {
  BondEntries(const Lattice& lattice, int components);

  HoppingPattern pattern;  ///< component c of site i is row i · components + c
  /// For each bond, and each a and b: the numbers of the entries (from, a; to, b) and (to, b; from, a).
  std::vector<int> forward, backward;
};

/// Those of a Lattice, for positions within [0, size) and in so many steps a cell. None beyond three dimensions.
std::vector<int> heights_of(const Positions& positions, int size, int steps);

}  // namespace mfss
