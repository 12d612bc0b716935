// Dense diagonalisation, for small matrices.
#pragma once

#include <vector>

#include "host/model/hamiltonian.hpp"
#include "host/solve/filter_backend.hpp"

namespace mfss {

/// Lattices up to this size are diagonalised densely.
inline constexpr int kLargestDenseSize = 5;

Eigensystem diagonalise(const Hamiltonian& hamiltonian);
Eigensystem diagonalise(const Tridiagonal& matrix);
/// A symmetric matrix of this order; only the lower triangle (by columns) is read.
Eigensystem diagonalise(std::span<const double> matrix, std::size_t order);

/// The positions of `values`, nearest to `target` first.
std::vector<std::size_t> by_distance(std::span<const double> values, double target);

}  // namespace mfss
