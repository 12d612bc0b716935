// Which part of the lattice the positions of a user's samples fill.
#pragma once

#include "host/model/hamiltonian.hpp"
#include "host/model/lattice.hpp"

namespace mfss {

/// The least and the largest coordinate along each axis, over some samples.
class Extent {
 public:
  /// Throws std::invalid_argument if the positions have another number of axes than those before.
  void add(const Positions& positions);

  /// The axes along which all rows lie within the length of a cell.
  [[nodiscard]] std::vector<int> flat_axes() const;
  /// Whether an axis that is not flat leaves much of the lattice empty, as wrong units do. A dot in its middle does
  /// not.
  [[nodiscard]] bool is_partial(int size) const;

 private:
  std::vector<Interval> spans_;
};

/// Throws std::invalid_argument if one of these axes is not flat.
Positions without_axes(const Positions& positions, const std::vector<int>& axes);

}  // namespace mfss
