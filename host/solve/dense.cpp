#include "host/solve/dense.hpp"

#include <Eigen/Eigenvalues>
#include <algorithm>
#include <numeric>
#include <stdexcept>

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

}  // namespace mfss
