#include "host/model/user_model.hpp"

#include <cmath>
#include <numeric>

#include "host/base/errors.hpp"
#include "host/model/philox.hpp"

namespace mfss {

std::vector<int> cells_of_rows(const UserSample& sample, int size, int dimension) {
  const Positions& positions = sample.positions;
  const int rows = sample.hamiltonian.rows();
  if (positions.dimension != dimension)
    throw bad_input("its positions have {} coordinate(s), where the model has {} dimension(s)", positions.dimension,
                    dimension);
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
double weighted_sum(const UserSample& sample, int step) {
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

double signature_of(const UserSample& sample) {
  const auto& overlap = sample.hamiltonian.overlap;
  return weighted_sum(sample, 1) + (overlap ? weighted_sum({*overlap, {}}, 1) / 2 : 0);
}

// An odd step, so that it meets both spins or sublattices.
double signature_of_bar(const UserSample& bar) { return weighted_sum(bar, bar.hamiltonian.rows() / 4096 * 2 + 1); }

// Other roundings of a million entries move the sum by about 10⁻¹², or by its own last digits.
bool is_same_signature(double first, double second) {
  return std::abs(first - second) <= 1e-8 + 1e-13 * std::abs(first);
}

}  // namespace mfss
