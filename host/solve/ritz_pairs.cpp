#include "host/solve/ritz_pairs.hpp"

#include <Eigen/Eigenvalues>
#include <stdexcept>

#include "host/model/sparse_hamiltonian.hpp"

namespace mfss {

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
