// What is known of a sample that a user's function has drawn: its cells, its extent and its signature.
#pragma once

#include "host/model/hamiltonian.hpp"
#include "host/model/model.hpp"

namespace mfss {

/// For each row, the number x + L(y + L(z + …)) of the unit cell that it lies in. Throws std::invalid_argument, naming
/// the row, if one lies in none. In a graph each row is a cell.
std::vector<int> cells_of_rows(const Positions& positions, int rows, int size);

/// A weighted sum of the entries and the positions, which tells samples apart. Unlike a hash it hardly changes when
/// another machine rounds an entry differently.
double signature_of(const Sample& sample);
/// That of a few thousand of its rows, since all would take as long as its exponents.
double signature_of_bar(const Sample& bar);
bool is_same_signature(double first, double second);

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
