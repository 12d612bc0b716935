#include "fit/pooled/replicas.hpp"

#include <cmath>

#include "fit/pooled/held.hpp"
#include "fit/pooled/pool.hpp"
#include "fit/single/refits.hpp"

namespace mfss::fit {
namespace {

std::vector<double> values_of_used_rows(const std::vector<double>& values, const Fit& fit) {
  std::vector<double> used;
  for (std::size_t i = 0; i < values.size(); ++i) {
    if (i >= fit.curve.size() || !std::isnan(fit.curve[i].fitted)) used.push_back(values[i]);
  }
  return used;
}

}  // namespace

std::vector<double> refit_exponents(const Table& table, const Fit& fit, const FitOptions& options,
                                    const std::function<std::vector<double>(std::size_t replica)>& values) {
  const Table rows = fitted_rows(fit, table);
  const ScalingData data(rows);
  const double unseen = fit.pool.empty() ? 0 : unseen_shift(rows, fit.estimates.at("exponent").value);
  std::vector<PoolMember> pool = fit.pool;
  if (pool.empty()) pool.push_back({fit.best, fit.corrections, 1, fit.theta});
  std::vector<double> exponents(options.refits);
  std::vector<std::vector<std::size_t>> replicas(pool.size());
  for (std::size_t i = 0; i < exponents.size(); ++i) replicas[draw_member(pool, options.seed, i)].push_back(i);
  for (std::size_t m = 0; m < pool.size(); ++m) {
    if (replicas[m].empty()) continue;
    const ScalingModel model(data, pool[m].fit.orders, options.prefactor, pool[m].corrections);
    const Minimum minimum =
        polish(model, data.whitened, Eigen::VectorXd::Map(pool[m].theta.data(), std::ssize(pool[m].theta)));
    const Refitter refitter = fit.pool.empty() ? Refitter(model, minimum) : Refitter(model, minimum, Refitter::Near());
    parallel_for(replicas[m].size(), options.work, [&](std::size_t i) {
      const std::size_t replica = replicas[m][i];
      Eigen::VectorXd whitened =
          Eigen::VectorXd::Map(values_of_used_rows(values(replica), fit).data(), data.whitened.size());
      data.whiten(whitened);
      // The replicas scatter as the table's own errors say.
      if (fit.error_scale != 1) whitened = data.whitened + fit.error_scale * (whitened - data.whitened);
      const Minimum refit = refitter.refit(whitened, options.seed, replica);
      exponents[replica] = refit.converged ? model.natural(refit.theta, refit.coefficients.head(1)).back().value : NAN;
      if (unseen != 0) exponents[replica] += unseen * held_draws(options.seed, replica)();
    });
  }
  return exponents;
}

}  // namespace mfss::fit
