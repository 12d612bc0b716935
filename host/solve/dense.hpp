// Dense diagonalisation, for small matrices.
#pragma once

#include <span>
#include <vector>

#include "host/model/hamiltonian.hpp"
#include "host/solve/filter_backend.hpp"

namespace mfss {

/// Lattices up to this size are diagonalised densely.
inline constexpr int kLargestDenseSize = 5;
/// So is a matrix of up to these rows that defeats an iteration. That takes seconds, or minutes by Jacobi's rotations.
inline constexpr int kMostDenseRows = 1500;

Eigensystem diagonalise(const Hamiltonian& hamiltonian);
Eigensystem diagonalise(const Tridiagonal& matrix);
/// A symmetric matrix of this order; only the lower triangle (by columns) is read.
Eigensystem diagonalise(std::span<const double> matrix, std::size_t order);

/// The positions of `values`, nearest to `target` first.
std::vector<std::size_t> by_distance(std::span<const double> values, double target);

// The small eigenproblem of Davidson's method.

/// Eigenvalues in rising order, each with the coefficients of its vector.
template <typename Scalar>
struct RitzPairs {
  [[nodiscard]] std::span<const Scalar> vector(std::size_t i) const {
    const std::size_t length = vectors.size() / values.size();
    return std::span(vectors).subspan(i * length, length);
  }

  std::vector<double> values;
  std::vector<Scalar> vectors;
};

/// Of the Hermitian matrix with these columns in its upper triangle. With Kramers pairs only every second column is
/// given, as in host/solve/batch_backend.hpp, and one state of each pair comes back.
template <typename Scalar>
RitzPairs<Scalar> ritz_pairs(const std::vector<std::vector<Scalar>>& columns, bool kramers_pairs);

}  // namespace mfss
