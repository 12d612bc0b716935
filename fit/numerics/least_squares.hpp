// Levenberg–Marquardt within bounds, for any residual function.
#pragma once

#include <Eigen/Core>
#include <functional>

namespace mfss::fit {

/// Fills in the residuals at x and their derivatives, one column for each parameter.
using Residuals = std::function<void(const Eigen::VectorXd& x, Eigen::VectorXd& residuals, Eigen::MatrixXd& jacobian)>;

struct LeastSquaresOptions {
  Eigen::VectorXd lower, upper;  ///< empty for no bounds
  /// Done when a full Gauss–Newton step would lower the sum of squares by less than this share of it.
  double tolerance = 1e-12;
  int most_evaluations = 1000;
};

struct LeastSquaresSummary {
  Eigen::VectorXd x;
  double sum_of_squares = 0;
  bool converged = false;
  int evaluations = 0;
};

LeastSquaresSummary least_squares(const Residuals& function, const Eigen::VectorXd& start,
                                  const LeastSquaresOptions& options = {});

}  // namespace mfss::fit
