#include "host/model/overlap.hpp"

#include <algorithm>
#include <cmath>

#include "host/base/errors.hpp"

namespace mfss {
namespace {

/// On a pattern that holds its own.
SparseHamiltonian spread_over(const SparseHamiltonian& matrix, const std::shared_ptr<const HoppingPattern>& pattern,
                              bool is_complex) {
  SparseHamiltonian result{.pattern = pattern, .diagonal = matrix.diagonal};
  is_complex ? result.complex_hops.resize(pattern->columns.size()) : result.real_hops.resize(pattern->columns.size());
  for (int row = 0; row < matrix.rows(); ++row) {
    for (int entry = matrix.pattern->starts[row], place = pattern->starts[row]; entry < matrix.pattern->starts[row + 1];
         ++entry) {
      while (pattern->columns[place] != matrix.pattern->columns[entry]) ++place;
      if (is_complex) {
        result.complex_hops[place] = matrix.hop(entry);
      } else {
        result.real_hops[place] = matrix.real_hops[entry];
      }
    }
  }
  return result;
}

void divide_rows_and_columns(SparseHamiltonian& matrix, const std::vector<double>& squares) {
  for (int row = 0; row < matrix.rows(); ++row) {
    matrix.diagonal[row] /= squares[row];
    for (int entry = matrix.pattern->starts[row]; entry < matrix.pattern->starts[row + 1]; ++entry) {
      const double divisor = std::sqrt(squares[row]) * std::sqrt(squares[matrix.pattern->columns[entry]]);
      if (matrix.is_complex()) {
        matrix.complex_hops[entry] /= divisor;
      } else {
        matrix.real_hops[entry] /= divisor;
      }
    }
  }
}

template <typename Scalar>
std::vector<double> product_with(const SparseHamiltonian& matrix, std::span<const double> parts) {
  const auto* state = reinterpret_cast<const Scalar*>(parts.data());
  std::vector<double> product(matrix.rows() * kDoublesIn<Scalar>);
  for (int row = 0; row < matrix.rows(); ++row) {
    Scalar sum = matrix.diagonal[row] * state[row];
    for (int entry = matrix.pattern->starts[row]; entry < matrix.pattern->starts[row + 1]; ++entry)
      sum += matrix.hops<Scalar>()[entry] * state[matrix.pattern->columns[entry]];
    reinterpret_cast<Scalar*>(product.data())[row] = sum;
  }
  return product;
}

}  // namespace

SparseHamiltonian with_overlap(const SparseHamiltonian& hamiltonian, const SparseHamiltonian& overlap) {
  if (overlap.rows() != hamiltonian.rows())
    throw bad_input("the overlap matrix has {} rows, and the Hamiltonian {}", overlap.rows(), hamiltonian.rows());
  auto pattern = std::make_shared<HoppingPattern>();
  for (int row = 0; row < overlap.rows(); ++row) {
    if (!(overlap.diagonal[row] > 0))
      throw bad_input("the overlap matrix is not positive definite: S[{0}, {0}] = {1}", row, overlap.diagonal[row]);
    std::ranges::set_union(hamiltonian.pattern->neighbours_of(row), overlap.pattern->neighbours_of(row),
                           std::back_inserter(pattern->columns));
    pattern->starts.push_back(static_cast<int>(pattern->columns.size()));
  }
  const bool is_complex = hamiltonian.is_complex() || overlap.is_complex();
  SparseHamiltonian result = spread_over(hamiltonian, pattern, is_complex);
  result.overlap = std::make_shared<SparseHamiltonian>(spread_over(overlap, pattern, is_complex));
  return result;
}

SparseHamiltonian shifted(SparseHamiltonian matrix, double energy) {
  const SparseHamiltonian* overlap = matrix.overlap.get();
  for (int row = 0; row < matrix.rows(); ++row)
    matrix.diagonal[row] -= overlap == nullptr ? energy : energy * overlap->diagonal[row];
  if (overlap == nullptr) return matrix;
  for (std::size_t i = 0; i < matrix.real_hops.size(); ++i) matrix.real_hops[i] -= energy * overlap->real_hops[i];
  for (std::size_t i = 0; i < matrix.complex_hops.size(); ++i)
    matrix.complex_hops[i] -= energy * overlap->complex_hops[i];
  return matrix;
}

SparseHamiltonian with_unit_overlap(SparseHamiltonian matrix) {
  auto overlap = std::make_shared<SparseHamiltonian>(*matrix.overlap);
  divide_rows_and_columns(*overlap, matrix.overlap->diagonal);
  divide_rows_and_columns(matrix, matrix.overlap->diagonal);
  matrix.overlap = overlap;
  return matrix;
}

std::vector<double> applied(const SparseHamiltonian& matrix, std::span<const double> state) {
  return matrix.is_complex() ? product_with<ComplexNumber>(matrix, state) : product_with<double>(matrix, state);
}

std::vector<double> mulliken_shares(const SparseHamiltonian& overlap, std::span<const double> state) {
  const std::vector<double> weighed = applied(overlap, state);
  std::vector<double> shares(overlap.rows());
  for (std::size_t i = 0; i < weighed.size(); ++i) shares[overlap.is_complex() ? i / 2 : i] += state[i] * weighed[i];
  return shares;
}

}  // namespace mfss
