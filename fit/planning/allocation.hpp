// The numbers of samples that give the smallest variances for their cost.
//
// With J_p the whitened Jacobian of one sample at the point p, the covariance of a fit's parameters is
// C = (Σ n_p J_pᵀJ_p)⁻¹.
#pragma once

#include <Eigen/Core>
#include <span>
#include <string>
#include <vector>

#include "mfss/parameters.hpp"

namespace mfss::fit {

/// What one sample at each point tells about the parameters of one fit.
struct Information {
  struct Result {
    Parameter name;
    double value = 0;
    Eigen::Index parameter = 0;
    double unit = 1;  ///< its change for a unit change of that parameter
  };

  /// The standard errors of `results`, from so many samples at each point.
  [[nodiscard]] std::vector<double> errors(std::span<const double> samples) const;

  std::vector<Eigen::MatrixXd> jacobians;  ///< without rows at a point that the fit does not use
  std::vector<Result> results;             ///< the first two count: W_c and ν or, if those are held, the exponent
};

/// Minimises the sum over all fits of the variances of W_c and ν, each as a share of what the `even` samples give.
/// Every point gets its `least` samples, and together they cost `budget`, or more if the least do. A point whose cost
/// is infinite keeps its least, and does not count.
std::vector<double> best_allocation(std::span<const Information> fits, std::span<const double> costs,
                                    std::span<const double> least, std::span<const double> even, double budget);

}  // namespace mfss::fit
