#include "mfss/fit/pivoted_qr.hpp"

namespace mfss::fit {

PivotedQr::PivotedQr(const Eigen::MatrixXd& matrix, double threshold)
    : qr_(matrix), rank_(qr_.setThreshold(threshold).rank()) {}

Eigen::MatrixXd PivotedQr::rotate(Eigen::MatrixXd columns) const {
  Eigen::VectorXd work(columns.cols());
  for (Eigen::Index k = 0; k < rank_; ++k) {
    const Eigen::Index rows = qr_.rows() - k;
    columns.bottomRows(rows).applyHouseholderOnTheLeft(qr_.matrixQR().col(k).tail(rows - 1), qr_.hCoeffs()[k],
                                                       work.data());
  }
  return columns;
}

Eigen::MatrixXd PivotedQr::solve_rotated(const Eigen::MatrixXd& rotated) const {
  Eigen::MatrixXd solution = Eigen::MatrixXd::Zero(qr_.cols(), rotated.cols());
  for (Eigen::Index j = 0; j < rotated.cols(); ++j) {
    Eigen::VectorXd column = rotated.col(j).head(rank_);
    qr_.matrixQR().topLeftCorner(rank_, rank_).triangularView<Eigen::Upper>().solveInPlace(column);
    for (Eigen::Index i = 0; i < rank_; ++i) solution(column_at(i), j) = column[i];
  }
  return solution;
}

Eigen::MatrixXd PivotedQr::upper_rows() const {
  Eigen::MatrixXd rows = Eigen::MatrixXd::Zero(rank_, qr_.cols());
  for (Eigen::Index j = 0; j < qr_.cols(); ++j) {
    const Eigen::Index filled = std::min(j + 1, rank_);
    rows.col(column_at(j)).head(filled) = qr_.matrixQR().col(j).head(filled);
  }
  return rows;
}

}  // namespace mfss::fit
