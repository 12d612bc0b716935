#include <Eigen/Cholesky>
#include <Eigen/Jacobi>
#include <cfloat>

#include "host/base/parallel.hpp"
#include "host/cpu/nearest_states.hpp"
#include "host/solve/dense.hpp"
#include "host/solve/panel_algebra.hpp"

namespace mfss::cpu {
namespace {

/// `vectors` has them one after another.
template <typename Scalar>
Eigenpairs nearest_of(std::span<const double> values, const Scalar* vectors, std::size_t rows, int count) {
  const std::vector<std::size_t> order = by_distance(values, 0);
  Eigenpairs nearest;
  for (const std::size_t i : std::span(order).first(count)) {
    nearest.levels.push_back({values[i], 0});
    const auto* first = reinterpret_cast<const double*>(vectors + i * rows);
    nearest.states.emplace_back(first, first + rows * kDoublesIn<Scalar>);
  }
  return nearest;
}

template <typename Scalar>
using DenseMatrix = Eigen::Matrix<Scalar, Eigen::Dynamic, Eigen::Dynamic>;

template <typename Scalar>
DenseMatrix<Scalar> written_out(const SparseHamiltonian& matrix) {
  DenseMatrix<Scalar> dense = DenseMatrix<Scalar>::Zero(matrix.rows(), matrix.rows());
  for (int row = 0; row < matrix.rows(); ++row) {
    dense(row, row) = matrix.diagonal[row];
    for (int entry = matrix.pattern->starts[row]; entry < matrix.pattern->starts[row + 1]; ++entry)
      dense(row, matrix.pattern->columns[entry]) = matrix.hops<Scalar>()[entry];
  }
  return dense;
}

template <typename Scalar>
Eigenpairs by_householder(const DenseMatrix<Scalar>& dense, int count) {
  if constexpr (!kIsComplexScalar<Scalar>) {
    // Only the wanted vectors, by inverse iteration. Within a large cluster of levels those can come out poor.
    constexpr double kSoundResidual = 1e-12;  // of the largest entry
    const NearestPairs pairs(dense, 1, count);
    if (!pairs.values().empty()) {
      const Eigen::MatrixXd vectors = pairs.vectors(0, count);
      const auto values = Eigen::VectorXd::Map(pairs.values().data(), count);
      const double residual =
          (dense * vectors - vectors * values.asDiagonal()).colwise().norm().template maxCoeff<Eigen::PropagateNaN>();
      if (residual <= kSoundResidual * dense.cwiseAbs().maxCoeff() &&
          (vectors.transpose() * vectors).isIdentity(kSoundResidual))
        return nearest_of(std::span(pairs.values()).first(count), vectors.data(), dense.rows(), count);
    }
  }
  std::vector<std::vector<Scalar>> columns(dense.rows());
  for (int j = 0; j < dense.rows(); ++j) columns[j].assign(&dense(0, j), &dense(0, j) + j + 1);
  const RitzPairs<Scalar> all = ritz_pairs(columns, false);
  return nearest_of(all.values, all.vectors.data(), dense.rows(), count);
}

/// Makes the entry (p, q) zero.
template <typename Scalar>
void rotate_away(DenseMatrix<Scalar>& a, DenseMatrix<Scalar>& vectors, Eigen::Index p, Eigen::Index q) {
  Eigen::JacobiRotation<Scalar> rotation;
  rotation.makeJacobi(a, p, q);
  a.applyOnTheLeft(p, q, rotation.adjoint());
  a.applyOnTheRight(p, q, rotation);
  vectors.applyOnTheRight(p, q, rotation);
  a(p, q) = a(q, p) = 0;
}

template <typename Scalar>
Eigenpairs by_jacobi(DenseMatrix<Scalar> a, int count, const std::function<bool()>& stop) {
  // A sweep takes the entries within this factor of the largest, which is then the most accuracy that a row can lose.
  constexpr double kBand = 16;
  DenseMatrix<Scalar> vectors = DenseMatrix<Scalar>::Identity(a.rows(), a.rows());
  // An entry that is below the rounding of both its rows' levels changes neither. Nor does one near the underflow.
  const auto weight = [&](Eigen::Index p, Eigen::Index q) {
    const double size = std::sqrt(std::norm(a(p, q)));
    return size > DBL_EPSILON * std::min(std::abs(std::real(a(p, p))), std::abs(std::real(a(q, q)))) + 1e-100 ? size
                                                                                                              : 0;
  };
  for (double threshold = INFINITY; threshold > 0;) {
    double largest = 0;
    for (Eigen::Index q = 1; q < a.rows(); ++q) {
      if (stop && stop()) throw Stopped();
      for (Eigen::Index p = 0; p < q; ++p) {
        if (weight(p, q) >= threshold) rotate_away(a, vectors, p, q);
      }
    }
    for (Eigen::Index q = 1; q < a.rows(); ++q) {
      for (Eigen::Index p = 0; p < q; ++p) largest = std::max(largest, weight(p, q));
    }
    threshold = largest / kBand;
  }
  const Eigen::VectorXd values = a.diagonal().real();
  return nearest_of({values.data(), static_cast<std::size_t>(values.size())}, vectors.data(), values.size(), count);
}

/// With an overlap S = LL†, the method gets L⁻¹HL⁻†, whose states are L†ψ.
template <typename Scalar>
Eigenpairs with_method(const SparseHamiltonian& matrix, const auto& method) {
  if (!matrix.overlap) return method(written_out<Scalar>(matrix));
  const Eigen::LLT<DenseMatrix<Scalar>> factor(written_out<Scalar>(*matrix.overlap));
  const DenseMatrix<Scalar> half = factor.matrixL().solve(written_out<Scalar>(matrix)).adjoint();
  const DenseMatrix<Scalar> whole = factor.matrixL().solve(half);
  Eigenpairs pairs = method(DenseMatrix<Scalar>((whole + whole.adjoint()) / 2));
  for (std::vector<double>& state : pairs.states) {
    auto values = DenseMatrix<Scalar>::Map(reinterpret_cast<Scalar*>(state.data()), matrix.rows(), 1);
    values = factor.matrixU().solve(DenseMatrix<Scalar>(values));
  }
  return pairs;
}

}  // namespace

Eigenpairs diagonalise_quickly(const SparseHamiltonian& matrix, int count) {
  const auto method = [&](const auto& dense) { return by_householder(dense, count); };
  return matrix.is_complex() ? with_method<ComplexNumber>(matrix, method) : with_method<double>(matrix, method);
}

Eigenpairs diagonalise_carefully(const SparseHamiltonian& matrix, int count, const std::function<bool()>& stop) {
  const auto method = [&](auto dense) { return by_jacobi(std::move(dense), count, stop); };
  return matrix.is_complex() ? with_method<ComplexNumber>(matrix, method) : with_method<double>(matrix, method);
}

}  // namespace mfss::cpu
