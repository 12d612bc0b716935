#include "fit/single/refits.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <boost/random/normal_distribution.hpp>

namespace mfss::fit {

using Eigen::MatrixXd;
using Eigen::VectorXd;

std::mt19937_64 replica_stream(std::uint64_t seed, std::uint64_t replica) {
  std::seed_seq mixer{seed, seed >> 32U, replica, replica >> 32U};
  std::array<std::uint32_t, 2> words{};
  mixer.generate(words.begin(), words.end());
  return std::mt19937_64(std::bit_cast<std::uint64_t>(words));
}

std::function<double()> held_draws(std::uint64_t seed, std::uint64_t replica) {
  return [stream = replica_stream(seed ^ 1ULL << 62U, replica)]() mutable {
    return boost::random::normal_distribution<double>()(stream);
  };
}

Refitter::Refitter(const ScalingModel& model, Minimum best, Near /*near*/)
    : model_(&model),
      best_(std::move(best)),
      roots_{Sensitivity(model, best_.theta, best_.coefficients).root},
      curve_(TermTable(model, best_.theta).values(best_.coefficients)) {
  model.data().whiten(curve_);
}

Refitter::Refitter(const ScalingModel& model, Minimum best) : Refitter(model, std::move(best), Near()) {
  rough_ = false;
  rivals_ = rivals_of(model, best_);
  for (const Minimum& rival : rivals_) roots_.push_back(Sensitivity(model, rival.theta, rival.coefficients).root);
}

VectorXd Refitter::synthetic(std::uint64_t seed, std::uint64_t replica) const {
  std::mt19937_64 stream = replica_stream(seed, replica);
  boost::random::normal_distribution<double> normal;  // unlike the standard library's, the same on every system
  VectorXd values = curve_;
  for (double& value : values) value += normal(stream);
  return values;
}

Minimum Refitter::refit(const VectorXd& whitened) const {
  Minimum lowest;
  for (std::size_t i = 0; i < roots_.size(); ++i) {
    const Minimum& start = i == 0 ? best_ : rivals_[i - 1];
    std::optional<Minimum> found = quasi_newton(start, roots_[i], whitened);
    if (!found) found = polish(*model_, whitened, start.theta);
    if (i == 0 || (found->converged && found->chi2 < lowest.chi2)) lowest = std::move(*found);
  }
  return lowest;
}

Minimum Refitter::refit(const VectorXd& whitened, std::uint64_t seed, std::uint64_t replica) const {
  if (std::ranges::all_of(model_->data().constraints.held, [](const auto& each) { return each.second.error == 0; }))
    return refit(whitened);
  const ScalingModel model = model_->with_held_moved(held_draws(seed, replica));
  Refitter moved = *this;
  moved.model_ = &model;
  moved.best_.theta = model.pack(model.unpack(best_.theta));
  for (Minimum& rival : moved.rivals_) rival.theta = model.pack(model.unpack(rival.theta));
  return moved.refit(whitened);
}

// BFGS over all parameters, in coordinates where the best fit's Hessian is the unit matrix. That one factorisation then
// serves every refit, and an iteration costs only a gradient. It gives up, in favour of Levenberg–Marquardt, at a
// bound or where the problem is far from linear.
std::optional<Minimum> Refitter::quasi_newton(const Minimum& start, const MatrixXd& root,
                                              const VectorXd& whitened) const {
  constexpr int kMostIterations = 100;
  // A refit that takes longer is in a flat valley, where χ² can fall far more than its slope promises.
  constexpr int kMostRoughIterations = 10;
  if (root.size() == 0) return std::nullopt;
  const Eigen::Index nonlinear = model_->nonlinear();

  Minimum point = start;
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
  MatrixXd inverse_hessian = MatrixXd::Identity(root.cols(), root.cols());
  for (int iteration = 0; iteration < kMostIterations; ++iteration) {
    VectorXd step = -(inverse_hessian * gradient);
    const double tolerance = rough_ && iteration < kMostRoughIterations ? 1e-3 : 1e-7;  // on what χ² could still fall
    if (std::max(-step.dot(gradient), gradient.squaredNorm()) < tolerance) {
      point.converged = true;
      return point;
    }
    const Minimum before = point;
    VectorXd change;
    for (int cuts = 0;; ++cuts) {
      const VectorXd move = root * step;
      point.theta = before.theta + move.head(nonlinear);
      point.coefficients = before.coefficients + move.tail(move.size() - nonlinear);
      change = evaluate() - gradient;
      if (point.chi2 < before.chi2 + 1e-8) break;
      if (cuts == 4 || !std::isfinite(point.chi2)) return std::nullopt;
      const double slope = step.dot(gradient);  // cut back to the bottom of the parabola
      step *= std::max(0.1, -slope / (point.chi2 - before.chi2 - 2 * slope));
    }
    if ((point.theta.array() < model_->lower().array() || point.theta.array() > model_->upper().array()).any()) break;
    gradient += change;
    const double curvature = step.dot(change);
    if (curvature <= 0) continue;
    const VectorXd predicted = inverse_hessian * change;
    const VectorXd correction = ((1 + change.dot(predicted) / curvature) / 2 * step - predicted) / curvature;
    inverse_hessian.noalias() += correction * step.transpose();
    inverse_hessian.noalias() += step * correction.transpose();
  }
  return std::nullopt;
}

}  // namespace mfss::fit
