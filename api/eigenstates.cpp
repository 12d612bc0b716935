#include "api/eigenstates.hpp"

#include <algorithm>
#include <numeric>

#include "host/base/errors.hpp"
#include "host/cpu/nearest_states.hpp"

namespace mfss {
namespace {

template <typename Scalar>
Eigenstates<Scalar> nearest_of(const Eigen::SparseMatrix<Scalar>& hamiltonian, double energy, int k,
                               const Eigen::MatrixXd& given) {
  const Eigen::Index n = hamiltonian.rows();
  if (hamiltonian.cols() != n) throw bad_input("the matrix is {}x{}, and so not square", n, hamiltonian.cols());
  const Eigen::SparseMatrix<Scalar, Eigen::RowMajor> rows = hamiltonian;  // which also sorts and compresses it
  const auto entries = static_cast<std::size_t>(rows.nonZeros());
  const SparseHamiltonian matrix =
      checked_hermitian<Scalar>({std::span(rows.outerIndexPtr(), n + 1), std::span(rows.innerIndexPtr(), entries),
                                 std::span(rows.valuePtr(), entries)});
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
  return nearest_of(hamiltonian, energy, k, positions);
}

Eigenstates<std::complex<double>> eigenstates(const Eigen::SparseMatrix<std::complex<double>>& hamiltonian,
                                              double energy, int k, const Eigen::MatrixXd& positions) {
  return nearest_of(hamiltonian, energy, k, positions);
}

}  // namespace mfss
