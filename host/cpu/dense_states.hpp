// The `count` eigenpairs nearest zero of a small matrix, nearest first. Their residuals are left at 0.
#pragma once

#include "host/cpu/nearest_states.hpp"

namespace mfss::cpu {

/// By Householder's method. Its errors are those of rounding the largest entry.
Eigenpairs diagonalise_quickly(const SparseHamiltonian& matrix, int count);

/// By Jacobi's rotations, the largest entries first. That is ten times slower, but a rotation against a far larger row
/// has a tiny angle and so leaves tiny errors: a state keeps the accuracy of the rows where it lives. Throws Stopped if
/// told to.
Eigenpairs diagonalise_carefully(const SparseHamiltonian& matrix, int count, const std::function<bool()>& stop);

}  // namespace mfss::cpu
