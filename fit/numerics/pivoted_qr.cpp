#include "fit/numerics/pivoted_qr.hpp"

#include <cmath>
#include <numeric>

namespace mfss::fit {

using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

PivotedQr::PivotedQr(MatrixXd matrix, double threshold) : packed_(std::move(matrix)), order_(packed_.cols()) {
  std::iota(order_.begin(), order_.end(), 0);
  VectorXd squares = packed_.colwise().squaredNorm();
  const double negligible = squares.size() == 0 ? 0 : threshold * threshold * squares.maxCoeff();
  for (Index k = 0; k < std::min(packed_.rows(), packed_.cols()); ++k) {
    Index ahead = 0;
    const double largest = squares.tail(squares.size() - k).maxCoeff(&ahead);
    if (largest <= negligible) break;  // NaN goes on, and so reaches the caller
    packed_.col(k).swap(packed_.col(k + ahead));
    std::swap(order_[k], order_[k + ahead]);

    const Index rows = packed_.rows() - k;
    const double head = packed_(k, k);
    const double diagonal = packed_(k, k) = -std::copysign(std::sqrt(largest), head);
    auto tail = packed_.col(k).tail(rows - 1);
    tail *= 1 / (head - diagonal);
    taus_.push_back(1 - head / diagonal);
    reflect(tail.data(), taus_.back(), packed_.bottomRightCorner(rows, packed_.cols() - k - 1), squares.data() + k + 1);
  }
}

MatrixXd PivotedQr::rotate(MatrixXd columns) const {
  VectorXd unused(columns.cols());
  for (Index k = 0; k < rank(); ++k)
    reflect(packed_.col(k).data() + k + 1, taus_[k], columns.bottomRows(packed_.rows() - k), unused.data());
  return columns;
}

MatrixXd PivotedQr::solve_rotated(const MatrixXd& rotated) const {
  MatrixXd solution = MatrixXd::Zero(packed_.cols(), rotated.cols());
  for (Index j = 0; j < rotated.cols(); ++j) {
    VectorXd column = rotated.col(j).head(rank());
    packed_.topLeftCorner(rank(), rank()).triangularView<Eigen::Upper>().solveInPlace(column);
    for (Index i = 0; i < rank(); ++i) solution(column_at(i), j) = column[i];
  }
  return solution;
}

MatrixXd PivotedQr::upper_rows() const {
  MatrixXd rows = MatrixXd::Zero(rank(), packed_.cols());
  for (Index j = 0; j < packed_.cols(); ++j) {
    const Index filled = std::min(j + 1, rank());
    rows.col(column_at(j)).head(filled) = packed_.col(j).head(filled);
  }
  return rows;
}

}  // namespace mfss::fit
