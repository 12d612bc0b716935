#include "mfss/fit/refits.hpp"

#include <boost/random/normal_distribution.hpp>

#include "mfss/fit/replicas.hpp"

namespace mfss::fit {

using Eigen::MatrixXd;
using Eigen::VectorXd;

Refitter::Refitter(const ScalingModel& model, Minimum best)
    : model_(&model),
      best_(std::move(best)),
      sensitivity_(model, best_.theta, best_.coefficients),
      curve_(TermTable(model, best_.theta).values(best_.coefficients)) {
  model.data().whiten(curve_);
}

VectorXd Refitter::synthetic(std::uint64_t seed, std::uint64_t replica) const {
  std::mt19937_64 stream = replica_stream(seed, replica);
  boost::random::normal_distribution<double> normal;  // unlike the standard library's, the same on every system
  VectorXd values = curve_;
  for (double& value : values) value += normal(stream);
  return values;
}

Minimum Refitter::refit(const VectorXd& whitened) const {
  std::optional<Minimum> found = quasi_newton(whitened);
  return found ? std::move(*found) : polish(*model_, whitened, best_.theta);
}

// BFGS over all parameters, in coordinates where the best fit's Hessian is the unit matrix. That one factorisation then
// serves every refit, and an iteration costs only a gradient. It gives up, in favour of Levenberg–Marquardt, as soon as
// the problem shows itself far from linear.
std::optional<Minimum> Refitter::quasi_newton(const VectorXd& whitened) const {
  constexpr int kMostIterations = 40;
  constexpr double kTolerance = 1e-9;  // on what χ² could still fall
  const MatrixXd& root = sensitivity_.root;
  if (root.size() == 0) return std::nullopt;
  const Eigen::Index nonlinear = model_->nonlinear();

  Minimum point = best_;
  const auto evaluate = [&]() -> VectorXd {  // sets χ², and returns half its gradient
    const TermTable terms(*model_, point.theta);
    VectorXd residuals = terms.values(point.coefficients);
    model_->data().whiten(residuals);
    residuals -= whitened;
    point.chi2 = residuals.squaredNorm();
    model_->data().whiten_transposed(residuals);
    return root.transpose() * terms.gradient(point.coefficients, residuals);
  };

  VectorXd gradient = evaluate();
  const double first_chi2 = point.chi2;
  MatrixXd inverse_hessian = MatrixXd::Identity(root.cols(), root.cols());
  for (int iteration = 0; iteration < kMostIterations; ++iteration) {
    const VectorXd step = -(inverse_hessian * gradient);
    if (std::max(-step.dot(gradient), gradient.squaredNorm()) < kTolerance) {
      point.converged = true;
      return point;
    }
    const VectorXd move = root * step;
    point.theta += move.head(nonlinear);
    point.coefficients += move.tail(move.size() - nonlinear);
    if ((point.theta.array() < model_->lower().array() || point.theta.array() > model_->upper().array()).any()) break;

    const VectorXd change = evaluate() - gradient;
    gradient += change;
    const double curvature = step.dot(change);
    if (!(point.chi2 < first_chi2 + 100) || curvature <= 0) break;
    const VectorXd predicted = inverse_hessian * change;
    const VectorXd correction = ((1 + change.dot(predicted) / curvature) / 2 * step - predicted) / curvature;
    inverse_hessian.noalias() += correction * step.transpose();
    inverse_hessian.noalias() += step * correction.transpose();
  }
  return std::nullopt;
}

}  // namespace mfss::fit
