#include "host/model/own_sample.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "host/base/errors.hpp"
#include "host/model/random.hpp"

namespace mfss {

std::vector<int> cells_of_rows(const Positions& positions, int rows, int size) {
  const int dimension = positions.dimension;
  if (dimension == 0) {
    std::vector<int> own(rows);
    std::iota(own.begin(), own.end(), 0);
    return own;
  }
  if (positions.coordinates.size() != static_cast<std::size_t>(rows) * dimension)
    throw bad_input("it has {} position(s) for {} rows; each row needs one", positions.coordinates.size() / dimension,
                    rows);
  // A site on the edge of a cell belongs to it, even if single precision has put it just outside.
  constexpr double kRounding = 1e-4;
  std::vector<int> cells(rows);
  for (int row = 0; row < rows; ++row) {
    for (int axis = dimension - 1; axis >= 0; --axis) {
      const double x = positions.of(row, axis);
      if (!(x >= -kRounding && x < size))
        throw bad_input("row {} has the coordinate {}; positions are in units of a cell, with 0 ≤ x < L = {}", row, x,
                        size);
      cells[row] = cells[row] * size + std::min(static_cast<int>(x + kRounding), size - 1);
    }
  }
  return cells;
}

namespace {

/// Of the rows that are multiples of `step`.
double weighted_sum(const Sample& sample, int step) {
  const auto weight = [](std::uint64_t kind, std::uint64_t row, std::uint64_t column) {
    return static_cast<double>(philox({kind, row, column, 0}, {})[0]) * 0x1p-64;
  };
  // Each value counts in units of the typical hop, and a large one by its logarithm, so that neither the units nor one
  // huge entry hide the others.
  const SparseHamiltonian& matrix = sample.hamiltonian;
  double typical = 0;
  for (std::size_t entry = 0; entry < matrix.pattern->columns.size(); entry += step)
    typical += step * std::abs(matrix.hop(entry)) / static_cast<double>(matrix.pattern->columns.size());
  if (typical == 0) typical = 1;
  const auto term = [](double value) { return std::asinh(value); };
  double sum = std::log(typical);
  for (int row = 0; row < matrix.rows(); row += step) {
    sum += weight(0, row, row) * term(matrix.diagonal[row] / typical);
    for (int axis = 0; axis < sample.positions.dimension; ++axis)
      sum += weight(1, row, axis) * std::floor(sample.positions.of(row, axis) + 1e-4);
    for (int entry = matrix.pattern->starts[row]; entry < matrix.pattern->starts[row + 1]; ++entry) {
      const int column = matrix.pattern->columns[entry];
      if (column > row) continue;
      const ComplexNumber hop = matrix.hop(entry) / typical;
      sum += weight(2, row, column) * term(hop.real()) + weight(3, row, column) * term(hop.imag());
    }
  }
  return sum;
}

}  // namespace

double signature_of(const Sample& sample) {
  const auto& overlap = sample.hamiltonian.overlap;
  return weighted_sum(sample, 1) + (overlap ? weighted_sum({*overlap, {}}, 1) / 2 : 0);
}

// An odd step, so that it meets both spins or sublattices.
double signature_of_bar(const Sample& bar) { return weighted_sum(bar, bar.hamiltonian.rows() / 4096 * 2 + 1); }

// Other roundings of a million entries move the sum by about 10⁻¹², or by its own last digits.
bool is_same_signature(double first, double second) {
  return std::abs(first - second) <= 1e-8 + 1e-13 * std::abs(first);
}

void Extent::add(const Positions& positions) {
  if (spans_.empty()) spans_.assign(positions.dimension, {INFINITY, -INFINITY});
  if (std::ssize(spans_) != positions.dimension)
    throw bad_input("its positions have {} coordinate(s), where the model has {}", positions.dimension, spans_.size());
  for (std::size_t i = 0; i < positions.coordinates.size(); ++i) {
    if (!std::isfinite(positions.coordinates[i]))
      throw bad_input("row {} has the coordinate {}", i / spans_.size(), positions.coordinates[i]);
    Interval& own = spans_[i % spans_.size()];
    own = {std::min(own.low, positions.coordinates[i]), std::max(own.high, positions.coordinates[i])};
  }
}

std::vector<int> Extent::flat_axes() const {
  std::vector<int> axes;
  for (int axis = 0; axis < std::ssize(spans_); ++axis) {
    // Less than a cell thick, as a buckled sheet is, wherever it lies.
    if (spans_[axis].high - spans_[axis].low < 1 - 1e-3) axes.push_back(axis);
  }
  return axes;
}

bool Extent::is_partial(int size) const {
  const std::vector<int> flat = flat_axes();
  for (int axis = 0; axis < std::ssize(spans_); ++axis) {
    const double below = std::floor(spans_[axis].low + 1e-4);
    const double above = size - 1 - std::floor(spans_[axis].high + 1e-4);
    // A tenth of the side is the paper's largest box; a single empty cell may be a wall.
    const bool is_lopsided = std::abs(above - below) >= std::max(2.0, size / 10.0);
    if (std::ranges::count(flat, axis) == 0 && (is_lopsided || 2 * (below + above) >= size)) return true;
  }
  return false;
}

Positions without_axes(const Positions& positions, const std::vector<int>& axes) {
  Extent own;
  own.add(positions);
  if (!std::ranges::includes(own.flat_axes(), axes))
    throw bad_input("its positions spread along an axis that was flat in the first samples, and was left out");
  Positions kept{positions.dimension - static_cast<int>(axes.size()), {}};
  for (std::size_t i = 0; i < positions.coordinates.size(); ++i) {
    if (std::ranges::count(axes, static_cast<int>(i % positions.dimension)) == 0)
      kept.coordinates.push_back(positions.coordinates[i]);
  }
  return kept;
}

}  // namespace mfss
