// The problem Hψ = ESψ, of a basis that is not orthonormal.
#pragma once

#include "host/model/sparse_hamiltonian.hpp"

namespace mfss {

/// H with this S as its `overlap`, both on the pattern of all their entries. Throws std::invalid_argument if their
/// sizes differ, or S has a diagonal entry that is not positive.
SparseHamiltonian with_overlap(const SparseHamiltonian& hamiltonian, const SparseHamiltonian& overlap);

/// H − energy·S, with the same overlap. Without one, S = 1.
SparseHamiltonian shifted(SparseHamiltonian matrix, double energy);

/// The same problem for ψ_i·√S_ii, in which the diagonal of S is 1.
SparseHamiltonian with_unit_overlap(SparseHamiltonian matrix);

/// matrix · state. A state has the rows in order, with a real and an imaginary part if the matrix is complex.
std::vector<double> applied(const SparseHamiltonian& matrix, std::span<const double> state);

/// Mulliken's share of each row, Re ψ*_i (Sψ)_i. They add up to ψ†Sψ, but can be negative.
std::vector<double> mulliken_shares(const SparseHamiltonian& overlap, std::span<const double> state);

}  // namespace mfss
