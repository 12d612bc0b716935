#pragma once

#include <Eigen/Core>
#include <Eigen/QR>

namespace mfss::fit {

/// A·P = Q·R by Eigen, cut at the numerical rank. Its members are compiled once, which spares the build minutes.
class PivotedQr {
 public:
  /// Columns count as dependent once their pivot is below `threshold` times the largest.
  PivotedQr(const Eigen::MatrixXd& matrix, double threshold);

  [[nodiscard]] Eigen::Index rank() const { return rank_; }
  /// The column that came `position`-th; from `rank()` on, they depend on those before.
  [[nodiscard]] Eigen::Index column_at(Eigen::Index position) const {
    return qr_.colsPermutation().indices()[position];
  }
  /// QᵀB. Its rows from `rank()` on are the part of B outside the range of A.
  [[nodiscard]] Eigen::MatrixXd rotate(Eigen::MatrixXd columns) const;
  /// The least-squares X of AX = B, given QᵀB. Dependent columns get zeros.
  [[nodiscard]] Eigen::MatrixXd solve_rotated(const Eigen::MatrixXd& rotated) const;
  /// The first `rank()` rows of RPᵀ.
  [[nodiscard]] Eigen::MatrixXd upper_rows() const;

 private:
  Eigen::ColPivHouseholderQR<Eigen::MatrixXd> qr_;
  Eigen::Index rank_;
};

}  // namespace mfss::fit
