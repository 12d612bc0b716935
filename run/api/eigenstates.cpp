#include <algorithm>
#include <numeric>

#include "host/base/errors.hpp"
#include "host/cpu/nearest_states.hpp"
#include "host/model/overlap.hpp"
#include "mfss/eigenstates.hpp"

namespace mfss {
namespace {

template <typename Scalar>
SparseHamiltonian checked_matrix(const Eigen::SparseMatrix<Scalar>& matrix, bool is_overlap = false) {
  const Eigen::Index n = matrix.rows();
  if (matrix.cols() != n) throw bad_input("the matrix is {}x{}, and so not square", n, matrix.cols());
  const Eigen::SparseMatrix<Scalar, Eigen::RowMajor> rows = matrix;  // which also sorts and compresses it
  const auto entries = static_cast<std::size_t>(rows.nonZeros());
  return checked_hermitian<Scalar>({.starts = std::span(rows.outerIndexPtr(), n + 1),
                                    .columns = std::span(rows.innerIndexPtr(), entries),
                                    .values = std::span(rows.valuePtr(), entries),
                                    .is_overlap = is_overlap});
}

template <typename Scalar>
Eigenstates<Scalar> nearest_of(const SparseHamiltonian& matrix, double energy, int k, const Eigen::MatrixXd& given) {
  const Eigen::Index n = matrix.rows();
  const Eigen::MatrixXd by_site = given.transpose();
  const Positions positions{static_cast<int>(given.cols()), {by_site.data(), by_site.data() + by_site.size()}};
  const cpu::Eigenpairs found = cpu::NearestStates().find(matrix, positions, {energy, k});

  std::vector<int> rising(k);
  std::iota(rising.begin(), rising.end(), 0);
  std::ranges::stable_sort(rising, {}, [&](int i) { return found.levels[i].energy; });
  Eigenstates<Scalar> result{Eigen::VectorXd(k), decltype(result.vectors)(n, k)};
  for (int i = 0; i < k; ++i) {
    result.values[i] = found.levels[rising[i]].energy;
    const double* parts = found.states[rising[i]].data();
    if (matrix.is_complex()) {
      std::copy_n(reinterpret_cast<const Scalar*>(parts), n, &result.vectors(0, i));
    } else {
      std::copy_n(parts, n, &result.vectors(0, i));
    }
  }
  return result;
}

}  // namespace

Eigenstates<double> eigenstates(const Eigen::SparseMatrix<double>& hamiltonian, double energy, int k,
                                const Eigen::MatrixXd& positions) {
  return nearest_of<double>(checked_matrix(hamiltonian), energy, k, positions);
}

Eigenstates<std::complex<double>> eigenstates(const Eigen::SparseMatrix<std::complex<double>>& hamiltonian,
                                              double energy, int k, const Eigen::MatrixXd& positions) {
  return nearest_of<ComplexNumber>(checked_matrix(hamiltonian), energy, k, positions);
}

Eigenstates<double> eigenstates(const Eigen::SparseMatrix<double>& hamiltonian,
                                const Eigen::SparseMatrix<double>& overlap, double energy, int k,
                                const Eigen::MatrixXd& positions) {
  return nearest_of<double>(with_overlap(checked_matrix(hamiltonian), checked_matrix(overlap, true)), energy, k,
                            positions);
}

Eigenstates<std::complex<double>> eigenstates(const Eigen::SparseMatrix<std::complex<double>>& hamiltonian,
                                              const Eigen::SparseMatrix<std::complex<double>>& overlap, double energy,
                                              int k, const Eigen::MatrixXd& positions) {
  return nearest_of<ComplexNumber>(with_overlap(checked_matrix(hamiltonian), checked_matrix(overlap, true)), energy, k,
                                   positions);
}

}  // namespace mfss
