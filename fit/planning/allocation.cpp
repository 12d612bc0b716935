#include "fit/planning/allocation.hpp"

#include <Eigen/Cholesky>
#include <algorithm>
#include <cmath>
#include <numeric>

namespace mfss::fit {
namespace {

/// The columns of C that belong to the results.
Eigen::MatrixXd covariance_columns(const Information& fit, std::span<const double> samples) {
  const Eigen::Index parameters = fit.jacobians.front().cols();
  Eigen::MatrixXd sum = Eigen::MatrixXd::Zero(parameters, parameters);
  for (std::size_t p = 0; p < samples.size(); ++p) {
    if (samples[p] > 0 && fit.jacobians[p].rows() > 0)
      sum.noalias() += samples[p] * fit.jacobians[p].transpose().lazyProduct(fit.jacobians[p]);
  }
  // Generous orders have terms that the grid cannot tell apart. A little more than rounding on the diagonal lets them
  // be, and changes no result that is determined.
  sum.diagonal() = sum.diagonal() * (1 + 1e-11) + Eigen::VectorXd::Constant(parameters, 1e-300);
  Eigen::MatrixXd units = Eigen::MatrixXd::Zero(parameters, std::ssize(fit.results));
  for (Eigen::Index k = 0; k < units.cols(); ++k) units(fit.results[k].parameter, k) = 1;
  return sum.llt().solve(units);
}

double cost_of(std::span<const double> samples, std::span<const double> costs) {
  double sum = 0;
  for (std::size_t p = 0; p < samples.size(); ++p) sum += std::isfinite(costs[p]) ? samples[p] * costs[p] : 0;
  return sum;
}

/// samples = max(least, factor · wishes), with the factor at which they cost `budget`.
std::vector<double> scaled_to(std::span<const double> wishes, std::span<const double> costs,
                              std::span<const double> least, double budget) {
  std::vector<double> samples(wishes.size());
  const auto cost_with = [&](double factor) {
    for (std::size_t p = 0; p < samples.size(); ++p) samples[p] = std::max(least[p], factor * wishes[p]);
    return cost_of(samples, costs);
  };
  double low = 0;
  double high = budget / (cost_of(wishes, costs) + 1e-300);
  for (int halving = 0; halving < 50; ++halving) (cost_with((low + high) / 2) < budget ? low : high) = (low + high) / 2;
  cost_with(low);
  return samples;
}

}  // namespace

std::vector<double> Information::errors(std::span<const double> samples) const {
  const Eigen::MatrixXd columns = covariance_columns(*this, samples);
  std::vector<double> found(results.size());
  for (std::size_t k = 0; k < results.size(); ++k)
    found[k] = std::abs(results[k].unit) * std::sqrt(columns(results[k].parameter, static_cast<Eigen::Index>(k)));
  return found;
}

// One more sample at p lowers C_kk by |J_p C e_k|². At the optimum that gain per cost is the same at every point above
// its least, and multiplying each count by the root of it leads there.
std::vector<double> best_allocation(std::span<const Information> fits, std::span<const double> costs,
                                    std::span<const double> least, std::span<const double> even, double budget) {
  constexpr int kSteps = 300;  // the variances then lie within a per cent of the optimum
  std::vector<Eigen::MatrixXd> reference;
  for (const Information& fit : fits) reference.push_back(covariance_columns(fit, even));
  std::vector<double> wishes(costs.size());
  std::ranges::transform(costs, wishes.begin(), [](double cost) { return 1 / cost; });
  std::vector<double> samples = scaled_to(wishes, costs, least, budget);
  for (int step = 0; step < kSteps; ++step) {
    std::vector<double> gains(costs.size());
    for (std::size_t f = 0; f < fits.size(); ++f) {
      const Eigen::MatrixXd columns = covariance_columns(fits[f], samples);
      for (std::size_t p = 0; p < gains.size(); ++p) {
        for (Eigen::Index k = 0; k < std::min<Eigen::Index>(2, columns.cols()); ++k)
          gains[p] += fits[f].jacobians[p].lazyProduct(columns.col(k)).squaredNorm() /
                      reference[f](fits[f].results[k].parameter, k);
      }
    }
    for (std::size_t p = 0; p < gains.size(); ++p) wishes[p] = samples[p] * std::sqrt(gains[p] / costs[p]);
    if (!std::isfinite(std::reduce(wishes.begin(), wishes.end()))) break;
    samples = scaled_to(wishes, costs, least, budget);
  }
  return samples;
}

}  // namespace mfss::fit
