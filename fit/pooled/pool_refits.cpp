#include <algorithm>
#include <cmath>

#include "fit/pooled/fit.hpp"
#include "fit/pooled/held.hpp"
#include "fit/pooled/pool.hpp"
#include "fit/single/refits.hpp"
#include "host/base/parallel.hpp"

namespace mfss::fit {
namespace {

/// In [0, 1), and the same on every system.
double uniform_from(std::mt19937_64& stream) { return static_cast<double>(stream() >> 11U) * 0x1p-53; }

/// Streams for choices, apart from those of the noise.
std::mt19937_64 choice_stream(std::uint64_t seed, std::uint64_t replica) {
  return replica_stream(seed ^ 1ULL << 63U, replica);
}

std::size_t member_at(const std::vector<PoolMember>& pool, double share) {
  std::size_t i = 0;
  while (i + 1 < pool.size() && (share -= pool[i].weight) >= 0) ++i;
  return i;
}

double weighted_median(const std::vector<PoolMember>& pool, Parameter name) {
  std::vector<std::pair<double, double>> values;
  double left = 0;
  for (const PoolMember& member : pool) {
    if (!member.fit.values.contains(name)) continue;
    values.emplace_back(member.fit.values.at(name), member.weight);
    left += member.weight / 2;
  }
  std::ranges::sort(values);
  return std::ranges::find_if(values, [&](const auto& each) { return (left -= each.second) <= 0; })->first;
}

}  // namespace

std::size_t draw_member(const std::vector<PoolMember>& pool, std::uint64_t seed, std::uint64_t replica) {
  std::mt19937_64 stream = choice_stream(seed, replica);
  return member_at(pool, uniform_from(stream));
}

std::pair<ScalingModel, Minimum> model_of_member(const ScalingData& data, const PoolMember& member, bool prefactor) {
  const ScalingModel model(data, member.fit.orders, prefactor, member.corrections);
  return {model,
          rough_polish(model, data.whitened, Eigen::VectorXd::Map(member.theta.data(), std::ssize(member.theta)))};
}

PooledRefits refit_pool(const ScalingData& data, const std::vector<PoolMember>& pool, const FitOptions& options,
                        int refits) {
  std::vector<std::vector<std::size_t>> replicas(pool.size());
  for (int replica = 0; replica < refits; ++replica)
    replicas[draw_member(pool, options.seed, replica)].push_back(replica);
  // Pieces of a member's replicas, so that a heavy member does not keep one thread busy alone.
  constexpr std::size_t kPiece = 64;
  std::vector<std::pair<std::size_t, std::span<const std::size_t>>> pieces;
  for (std::size_t i = 0; i < pool.size(); ++i) {
    for (std::size_t first = 0; first < replicas[i].size(); first += kPiece)
      pieces.emplace_back(i, std::span(replicas[i]).subspan(first, std::min(kPiece, replicas[i].size() - first)));
  }

  std::vector<std::optional<Results<double>>> results(refits);
  parallel_for(pieces.size(), options.work, [&](std::size_t piece) {
    const auto [model, minimum] = model_of_member(data, pool[pieces[piece].first], options.prefactor);
    const Refitter refitter(model, minimum, Refitter::Near());
    Eigen::VectorXd curve = TermTable(model, minimum.theta).values(minimum.coefficients);
    data.whiten(curve);
    const double noise = model.orders().form().refit_noise;
    const double own = implausibility(model, minimum);
    for (const std::size_t replica : pieces[piece].second) {
      // A refit is held to the same measure as the members: one that is less plausible than its member is kept only
      // with the chance that its weight gives it, and otherwise drawn again.
      std::mt19937_64 stream = choice_stream(options.seed, replica);
      stream.discard(1);
      for (std::uint64_t draw = 0; draw < pooling::kMostDraws; ++draw) {
        const Minimum refit = refitter.refit(
            curve + noise * (refitter.synthetic(options.seed, replica | draw << 32U) - curve), options.seed, replica);
        if (!refit.converged) break;
        results[replica] = results_of(model, refit);
        if (uniform_from(stream) < std::exp((own - implausibility(model, refit)) / 2)) break;
      }
    }
  });

  PooledRefits pooled;
  for (const std::optional<Results<double>>& result : results) {
    pooled.failed += result ? 0 : 1;
    for (const auto& [name, value] : result.value_or(Results<double>())) pooled.distributions[name].push_back(value);
  }
  for (const PoolMember& member : pool) {
    for (const auto& [name, value] : member.fit.values) {
      if (!pooled.estimates.contains(name))
        pooled.estimates[name] = estimate_from(weighted_median(pool, name), pooled.distributions[name]);
    }
  }
  return pooled;
}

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
  const double unseen = fit.pool.empty() ? 0 : unseen_shift(rows, fit.estimates.at(Parameter::exponent).value);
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
