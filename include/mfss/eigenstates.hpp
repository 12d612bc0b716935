// The eigenpairs nearest an energy of any sparse Hermitian matrix.
//
//   const auto [values, vectors] = mfss::eigenstates(hamiltonian, 0.0, 4);
#pragma once

#include <Eigen/SparseCore>
#include <complex>

namespace mfss {

template <typename Scalar>
struct Eigenstates {
  Eigen::VectorXd values;                                         ///< rising
  Eigen::Matrix<Scalar, Eigen::Dynamic, Eigen::Dynamic> vectors;  ///< orthonormal; column i belongs to value i
};

/// The `k` nearest `energy`, with 1 ≤ k ≤ rows. Both triangles must be stored. `positions` may give each row one to
/// four coordinates, for the ordering. Throws std::invalid_argument, naming the entry, if the matrix is not Hermitian
/// or not finite, and std::runtime_error if it cannot make sure that no nearer level was missed.
Eigenstates<double> eigenstates(const Eigen::SparseMatrix<double>& hamiltonian, double energy = 0, int k = 1,
                                const Eigen::MatrixXd& positions = {});
Eigenstates<std::complex<double>> eigenstates(const Eigen::SparseMatrix<std::complex<double>>& hamiltonian,
                                              double energy = 0, int k = 1, const Eigen::MatrixXd& positions = {});

/// The same for Hψ = ESψ, with ψ†Sψ = 1. It also throws std::invalid_argument if S is not positive definite.
Eigenstates<double> eigenstates(const Eigen::SparseMatrix<double>& hamiltonian,
                                const Eigen::SparseMatrix<double>& overlap, double energy = 0, int k = 1,
                                const Eigen::MatrixXd& positions = {});
Eigenstates<std::complex<double>> eigenstates(const Eigen::SparseMatrix<std::complex<double>>& hamiltonian,
                                              const Eigen::SparseMatrix<std::complex<double>>& overlap,
                                              double energy = 0, int k = 1, const Eigen::MatrixXd& positions = {});

}  // namespace mfss
