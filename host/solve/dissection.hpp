// The tree of a nested dissection, and that of the periodic cubic lattice. host/solve/ordering.hpp makes them.
#pragma once

#include <memory>
#include <vector>

namespace mfss {

/// Unknowns that are eliminated together. All numbers are positions in the order of elimination.
struct Front {
  [[nodiscard]] int rows() const { return pivots + static_cast<int>(border.size()); }
  /// The row of a position among the pivots followed by the border.
  [[nodiscard]] int row_of(int position) const;

  int first = 0, pivots = 0;  ///< the pivots are consecutive
  std::vector<int> border;    ///< rising: the later unknowns that they are coupled to by then
  std::vector<int> children;  ///< the fronts whose updates it takes in
  int depth = 0;              ///< below the root
  /// The first `apart` pivots never become coupled to the next `apart`, so that block of the factor stays zero. It is a
  /// multiple of 16.
  int apart = 0;
};

/// A hopping entry below the diagonal of a front.
struct Hop {
  int row, column;
};

struct Dissection {
  /// The entries of H, off the diagonal, that are the front's own. Only for the cubic lattice.
  [[nodiscard]] std::vector<Hop> hops(const Front& front) const;
  [[nodiscard]] double flops() const;

  int size = 0;  ///< L of the cubic lattice; 0 for any other tree
  std::vector<int> site_at, position_of;
  std::vector<Front> fronts;  ///< children first; the root, which has no border, is last
};

/// On the diagonal planes, which halves the work against a general ordering. Built once for each L, and shared.
std::shared_ptr<const Dissection> dissect(int size);

/// The same order, with every front of more than `most_pivots` cut into a chain of smaller ones.
[[deprecated("no solver needs it; it is kept in compat")]]
Dissection with_narrow_fronts(const Dissection& dissection, int most_pivots);

}  // namespace mfss
