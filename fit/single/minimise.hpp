// The minimum of χ² for one model. Only the non-linear parameters are searched: the coefficients follow from them by
// linear least squares (variable projection).
#pragma once

#include <span>

#include "fit/forms/scaling_model.hpp"

namespace mfss::fit {

struct Minimum {
  /// By more than two runs into one minimum can differ.
  [[nodiscard]] bool is_below(const Minimum& other) const { return chi2 < other.chi2 - 1e-3; }

  Eigen::VectorXd theta;  ///< the non-linear parameters
  Eigen::VectorXd coefficients;
  double chi2 = 0;
  bool converged = false;
};

/// With the best coefficients for these non-linear parameters.
double chi2_at(const ScalingModel& model, const Eigen::VectorXd& theta);

/// The nearest minimum for these whitened values, by Levenberg–Marquardt.
Minimum polish(const ScalingModel& model, const Eigen::VectorXd& whitened, const Eigen::VectorXd& start);

/// The best of the minima nearest to the starts, for the model's own data.
Minimum minimise_from(const ScalingModel& model, std::span<const NonlinearParameters> starts);

/// With no start values: a scan over W_c, ν and y, then NLopt from the best few points, a polish, and `lowest_twin`.
Minimum minimise(const ScalingModel& model);

/// Moves on to the minimum near half or twice the y, for as long as that is lower. No rival of the result is below it.
Minimum lowest_twin(const ScalingModel& model, Minimum found);

/// Other minima that fit about as well. The expansion invites them: its second order in l^(y/2) is the first in l^y.
std::vector<Minimum> rivals_of(const ScalingModel& model, const Minimum& best);

/// How well the data pin down the parameters near a point, from the whitened Jacobian J of all of them.
struct Sensitivity {
  Sensitivity(const ScalingModel& model, const Eigen::VectorXd& theta, const Eigen::VectorXd& coefficients);

  /// M with (JM)ᵀ(JM) = 1, so that MMᵀ is the covariance of the parameters. Empty if a result is undetermined.
  Eigen::MatrixXd root;
  /// The results (W_c, ν, y, κ, the exponent) that other parameters can stand in for.
  std::vector<Eigen::Index> undetermined;
  /// How many parameters are spare. On a small grid some coefficients are, with no harm to the results.
  Eigen::Index redundant = 0;
};

}  // namespace mfss::fit
