#pragma once

#include <Eigen/Core>
#include <vector>

namespace mfss::fit {

/// A·P = Q·R, cut at the numerical rank. Eigen's own is bound to the instructions that every processor has, and takes
/// several times as long.
class PivotedQr {
 public:
  /// Columns count as dependent once their pivot is below `threshold` times the largest.
  PivotedQr(Eigen::MatrixXd matrix, double threshold);

  [[nodiscard]] Eigen::Index rank() const { return std::ssize(taus_); }
  /// The column that came `position`-th; from `rank()` on, they depend on those before.
  [[nodiscard]] Eigen::Index column_at(Eigen::Index position) const { return order_[position]; }
  /// QᵀB. Its rows from `rank()` on are the part of B outside the range of A.
  [[nodiscard]] Eigen::MatrixXd rotate(Eigen::MatrixXd columns) const;
  /// The least-squares X of AX = B, given QᵀB. Dependent columns get zeros.
  [[nodiscard]] Eigen::MatrixXd solve_rotated(const Eigen::MatrixXd& rotated) const;
  /// The first `rank()` rows of RPᵀ.
  [[nodiscard]] Eigen::MatrixXd upper_rows() const;

 private:
  Eigen::MatrixXd packed_;  ///< R, and below it the tails of the reflections
  std::vector<double> taus_;
  std::vector<Eigen::Index> order_;
};

/// Applies the Householder reflection 1 − τvvᵀ, with v = (1, tail), to the columns. `below` gets the squared norm of
/// each without its first row. It is the fitter's hot loop, and runs on the widest vectors that the processor has.
void reflect(const double* tail, double tau, Eigen::Ref<Eigen::MatrixXd> columns, double* below);

}  // namespace mfss::fit
