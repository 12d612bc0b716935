#include "fit/numerics/least_squares.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "fit/numerics/pivoted_qr.hpp"

namespace mfss::fit {
namespace {

using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

struct Point {
  Point(const Residuals& function, VectorXd at) : x(std::move(at)) {
    function(x, residuals, jacobian);
    cost = residuals.squaredNorm();
    if (!std::isfinite(cost) || !jacobian.allFinite()) cost = std::numeric_limits<double>::infinity();
  }

  VectorXd x, residuals;
  MatrixXd jacobian;
  double cost;
};

/// The linear model ‖Rz + c‖² + constant, in scaled steps z of the parameters that are free to move.
struct LinearModel {
  LinearModel(const Point& point, const VectorXd& scale, const LeastSquaresOptions& options) {
    MatrixXd scaled = point.jacobian * scale.cwiseInverse().asDiagonal();
    for (Index i = 0; i < options.lower.size(); ++i) {
      const double slope = scaled.col(i).dot(point.residuals);
      if ((point.x[i] <= options.lower[i] && slope > 0) || (point.x[i] >= options.upper[i] && slope < 0)) {
        scaled.col(i).setZero();
      }
    }
    const PivotedQr qr(scaled, 1e-14);
    r = qr.upper_rows();
    c = qr.rotate(point.residuals).topRows(qr.rank());
  }

  [[nodiscard]] VectorXd step(double damping) const {
    MatrixXd stacked(r.rows() + r.cols(), r.cols());
    stacked << r, std::sqrt(damping) * MatrixXd::Identity(r.cols(), r.cols());
    VectorXd target = VectorXd::Zero(stacked.rows());
    target.head(c.size()) = -c;
    const PivotedQr qr(stacked, 1e-16);
    return qr.solve_rotated(qr.rotate(target));
  }

  MatrixXd r;
  VectorXd c;
};

}  // namespace

LeastSquaresSummary least_squares(const Residuals& function, const VectorXd& start,
                                  const LeastSquaresOptions& options) {
  const auto within_bounds = [&](const VectorXd& x) -> VectorXd {
    return options.lower.size() == 0 ? x : x.cwiseMax(options.lower).cwiseMin(options.upper);
  };
  Point best(function, within_bounds(start));
  int evaluations = 1;
  const auto summary = [&](bool converged) { return LeastSquaresSummary{best.x, best.cost, converged, evaluations}; };
  if (std::isinf(best.cost)) return summary(false);

  VectorXd scale = VectorXd::Constant(start.size(), 1e-150);
  double damping = 1e-4;
  while (true) {
    scale = scale.cwiseMax(best.jacobian.colwise().norm().transpose());
    const LinearModel model(best, scale, options);
    if (model.c.squaredNorm() <= options.tolerance * best.cost) return summary(true);

    // Nielsen's rule for the damping.
    for (double growth = 2;; damping *= growth, growth *= 2) {
      if (evaluations >= options.most_evaluations) return summary(false);
      const VectorXd x = within_bounds(best.x + model.step(damping).cwiseQuotient(scale));
      if (x == best.x || damping > 1e20) return summary(true);  // no step that rounding leaves goes downhill
      Point trial(function, x);
      ++evaluations;
      if (trial.cost >= best.cost) continue;
      const double promised =
          model.c.squaredNorm() - (model.r * (x - best.x).cwiseProduct(scale) + model.c).squaredNorm();
      const double gain = promised > 0 ? (best.cost - trial.cost) / promised : 1;
      damping = std::max(damping * std::max(0.1, 1 - std::pow(2 * gain - 1, 3)), 1e-24);
      best = std::move(trial);
      break;
    }
  }
}

}  // namespace mfss::fit
