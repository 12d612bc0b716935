// The eigenvalues of a small symmetric matrix, by way of a tridiagonal one.
#pragma once

#include <Eigen/Householder>
#include <vector>

namespace mfss {

/// T = QᵀAQ, where Q is a product of Householder's reflections.
class ReducedMatrix {
 public:
  /// Only the lower triangle is read.
  explicit ReducedMatrix(const Eigen::Ref<const Eigen::MatrixXd>& matrix);

  [[nodiscard]] auto rotation() const {
    return Eigen::householderSequence(reflections_, weights_).setLength(weights_.size()).setShift(1);
  }

  /// Of every `step`th eigenvalue, up to `each_side` below zero and as many above. They rise, and are good to within
  /// rounding of T's largest entry.
  [[nodiscard]] std::vector<double> values(int step, Eigen::Index each_side) const;

  /// T is `scale` times these, whose largest entry is 1.
  Eigen::VectorXd diagonal, coupling;
  double scale = 1;

 private:
  Eigen::MatrixXd reflections_;
  Eigen::VectorXd weights_;
};

}  // namespace mfss
