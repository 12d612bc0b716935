#include "host/solve/dense.hpp"

#include <Eigen/Eigenvalues>
#include <algorithm>
#include <numeric>
#include <stdexcept>

#include "host/model/sparse_hamiltonian.hpp"

namespace mfss {
namespace {

using Solver = Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd>;

Eigensystem unpack(const Solver& solver, double scale) {
  if (solver.info() != Eigen::Success) throw std::runtime_error("a dense eigenproblem did not converge");
  Eigensystem result{{solver.eigenvalues().begin(), solver.eigenvalues().end()},
                     {solver.eigenvectors().data(), solver.eigenvectors().data() + solver.eigenvectors().size()}};
  for (double& value : result.values) value *= scale;
  return result;
}

}  // namespace

Eigensystem diagonalise(std::span<const double> matrix, std::size_t order) {
  const auto n = static_cast<Eigen::Index>(order);
  return unpack(Solver(Eigen::MatrixXd(Eigen::MatrixXd::Map(matrix.data(), n, n))), 1);
}

Eigensystem diagonalise(const Hamiltonian& hamiltonian) {
  const std::size_t sites = hamiltonian.potential.size();
  std::vector<double> matrix(sites * sites);
  for (std::size_t site = 0; site < sites; ++site) {
    matrix[site * sites + site] = hamiltonian.potential[site];
    for (const int neighbour : neighbours(hamiltonian.size, static_cast<int>(site)))
      matrix[site * sites + neighbour] = 1;
  }
  return diagonalise(matrix, sites);
}

Eigensystem diagonalise(const Tridiagonal& matrix) {
  const auto diagonal = Eigen::VectorXd::Map(matrix.diagonal.data(), std::ssize(matrix.diagonal));
  const auto coupling = Eigen::VectorXd::Map(matrix.coupling.data(), std::ssize(matrix.diagonal) - 1);
  // Eigen's test for a negligible coupling assumes entries of order one.
  const double scale = std::max({diagonal.lpNorm<Eigen::Infinity>(), coupling.lpNorm<Eigen::Infinity>(), 1e-300});
  return unpack(Solver().computeFromTridiagonal(diagonal / scale, coupling / scale), scale);
}

std::vector<std::size_t> by_distance(std::span<const double> values, double target) {
  // Far outside, the distances would round to the same number.
  const auto [low, high] = std::ranges::minmax(values);
  target = std::clamp(target, low, high);
  std::vector<std::size_t> order(values.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](std::size_t i) { return std::abs(values[i] - target); });
  return order;
}

template <typename Scalar>
RitzPairs<Scalar> ritz_pairs(const std::vector<std::vector<Scalar>>& columns, bool kramers_pairs) {
  using Matrix = Eigen::Matrix<Scalar, Eigen::Dynamic, Eigen::Dynamic>;
  const Eigen::Index step = kramers_pairs ? 2 : 1;
  const Eigen::Index order = std::ssize(columns) * step;
  Matrix lower = Matrix::Zero(order, order);
  for (Eigen::Index j = 0; j < order; j += step) {
    const std::vector<Scalar>& column = columns[j / step];
    for (Eigen::Index i = 0; i <= j; ++i) lower(j, i) = conjugated(column[i]);
    if (!kramers_pairs) continue;
    // T is antiunitary with T² = −1, so ⟨v|A|Tw⟩ = −⟨Tv|A|w⟩* and ⟨Tv|A|Tw⟩ = ⟨v|A|w⟩*.
    for (Eigen::Index i = 0; i <= j; i += 2) {
      lower(j + 1, i) = i == j ? Scalar() : -column[i + 1];
      lower(j + 1, i + 1) = column[i];
    }
  }
  const Eigen::SelfAdjointEigenSolver<Matrix> solver(lower);
  if (solver.info() != Eigen::Success) throw std::runtime_error("a dense eigenproblem did not converge");
  RitzPairs<Scalar> pairs;
  for (Eigen::Index j = 0; j < order; j += step) {
    pairs.values.push_back(solver.eigenvalues()[j]);
    const Scalar* vector = &solver.eigenvectors()(0, j);
    pairs.vectors.insert(pairs.vectors.end(), vector, vector + order);
  }
  return pairs;
}

template RitzPairs<double> ritz_pairs(const std::vector<std::vector<double>>&, bool);
template RitzPairs<ComplexNumber> ritz_pairs(const std::vector<std::vector<ComplexNumber>>&, bool);

}  // namespace mfss
