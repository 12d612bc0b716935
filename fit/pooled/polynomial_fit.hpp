// A polynomial through the points of one curve, by weighted least squares.
#pragma once

#include <Eigen/Core>
#include <span>

#include "fit/numerics/pivoted_qr.hpp"
#include "fit/tables/crossing.hpp"

namespace mfss::fit {

class PolynomialFit {
 public:
  /// It needs more points than its order.
  PolynomialFit(std::span<const CurveValue> points, int order)
      : centre_((points.front().disorder + points.back().disorder) / 2),
        unit_(std::max(points.back().disorder - centre_, 1e-300)),
        coefficients_(order + 1) {
    Eigen::MatrixXd terms(points.size(), order + 1);
    Eigen::VectorXd values(points.size());
    for (Eigen::Index r = 0; r < values.size(); ++r) {
      terms.row(r) = powers(points[r].disorder, false) / points[r].error;
      values[r] = points[r].value / points[r].error;
    }
    const PivotedQr qr(terms, 1e-11);
    coefficients_ = qr.solve_rotated(qr.rotate(values)).col(0);
    root_ = qr.solve_rotated(Eigen::MatrixXd::Identity(qr.rank(), qr.rank()));
    chi2 = (terms.lazyProduct(coefficients_) - values).squaredNorm();
  }

  /// The value or the slope at this W, with its error.
  [[nodiscard]] CurveValue at(double disorder, bool slope = false) const {
    const Eigen::VectorXd own = powers(disorder, slope);
    return {disorder, own.dot(coefficients_), root_.transpose().lazyProduct(own).norm()};
  }

  double chi2 = 0;

 private:
  [[nodiscard]] Eigen::VectorXd powers(double disorder, bool slope) const {
    const double x = (disorder - centre_) / unit_;
    return Eigen::VectorXd::NullaryExpr(coefficients_.size(), [&](Eigen::Index n) {
      return !slope ? std::pow(x, n) : n == 0 ? 0 : static_cast<double>(n) * std::pow(x, n - 1) / unit_;
    });
  }

  double centre_, unit_;
  Eigen::VectorXd coefficients_;
  Eigen::MatrixXd root_;  ///< of their covariance
};

}  // namespace mfss::fit
