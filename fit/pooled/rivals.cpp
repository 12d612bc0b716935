#include <fmt/format.h>

#include <algorithm>
#include <boost/math/tools/minima.hpp>
#include <cmath>

#include "fit/pooled/checks.hpp"
#include "fit/tables/crossing.hpp"
#include "host/base/errors.hpp"

namespace mfss::fit {
namespace {

struct Rival {
  double score = INFINITY;  ///< χ² + 2N_P
  double parameter = 0;
  Results<double> values;
};

/// Without an irrelevant variable, at the best of the usual orders.
Rival plain_fit(const Table& rows, const Guess& guess, bool prefactor) {
  const ScalingData data(rows);
  Rival best;
  for (const std::vector<int>& orders : fixed_ratio_form().plain.window_trials) {
    const ScalingModel model(data, Orders(orders), prefactor);
    if (model.parameters() + 1 >= data.whitened.size()) continue;
    const Minimum minimum = rough_polish(model, data.whitened, model.pack(guess.shape_for(data, 0)));
    const double score = minimum.chi2 + 2 * static_cast<double>(model.free_parameters());
    if (score < best.score) best = {score, 0, results_of(model, minimum)};
  }
  return best;
}

/// The best plain fit once each W is replaced by `moved(W, t, parameter)`, where t = ln L runs from −1/2 to 1/2.
Rival best_with(const Table& rows, const Guess& guess, double low, double high,
                const std::function<double(double, double, double)>& moved) {
  const std::vector<double> sizes = rows.sizes();
  const auto fit_with = [&](double parameter) {
    Table changed = rows;
    for (Block& block : changed.blocks)
      block.disorder =
          moved(block.disorder, std::log(block.size / sizes.front()) / std::log(sizes.back() / sizes.front()) - 0.5,
                parameter);
    return plain_fit(changed, guess, false);
  };
  constexpr int kBits = 12;  // of the parameter, which is then well within its error
  const double parameter = boost::math::tools::brent_find_minima(
                               [&](double x) { return std::min(fit_with(x).score, 1e300); }, low, high, kBits)
                               .first;
  Rival best = fit_with(parameter);
  return {best.score + 2, parameter, std::move(best.values)};
}

void warn_of_second_crossing(Fit& fit, const Table& table) {
  std::vector<double> crossings = clear_crossings(table);
  if (crossings.size() < 2) return;
  std::ranges::sort(crossings, {},
                    [&](double place) { return std::abs(place - fit.estimates.at(Parameter::critical).value); });
  add_warning(
      fit, "second_crossing",
      fmt::format(
          "the curves cross again near {} = {:.3g}, which may be another transition; choose one of them with {}",
          table.control(), crossings[1], setting("range")));
}

}  // namespace

void warn_of_rivals(Fit& fit, const Answer& answer, const Table& table, bool prefactor) {
  if (prefactor || table.ratios().size() > 1) return;
  warn_of_second_crossing(fit, table);
  const Table& rows = answer.rows;
  const std::vector<double> sizes = rows.sizes();
  if (rows.is_of_two_exponents() || sizes.size() < 3 || !fit.estimates.contains(Parameter::nu)) return;

  const ScalingData data(rows);
  const auto [model, minimum] = model_of_member(data, answer.pool.front(), false);
  double to_beat = minimum.chi2 + 2 * static_cast<double>(model.free_parameters()) + implausibility(model, minimum) -
                   traps::kBetterRival;
  const Rival plain = plain_fit(rows,
                                {std::clamp(fit.estimates.at(Parameter::critical).value, data.centre - data.half_range,
                                            data.centre + data.half_range),
                                 fit.estimates.at(Parameter::nu).value},
                                false);
  if (!std::isfinite(plain.score)) return;
  to_beat = std::min(to_beat, plain.score - traps::kBetterRival);
  const Guess guess{plain.values.at(Parameter::critical), plain.values.at(Parameter::nu)};
  const Rival power = plain_fit(rows, guess, true);
  const Rival drift = best_with(rows, guess, -data.half_range, data.half_range,
                                [](double w, double t, double shift) { return w - shift * t; });
  const Rival bend = best_with(rows, guess, 0, 2, [&](double w, double t, double fall) {
    return guess.critical + (w - guess.critical) * std::exp(-fall * t * t);
  });
  const double span = std::log(sizes.back() / sizes.front());
  const double best = std::min({power.score, drift.score, bend.score});
  const std::string control = rows.control();
  const auto slow = answer.refits.estimates.find(Parameter::y);
  const bool decays_slowly = !rows.constraints.has(Parameter::y) && slow != answer.refits.estimates.end() &&
                             slow->second.low > -pooling::kSlowestDecay &&
                             share_of(answer.pool, [](const PoolMember& member) {
                               return member.fit.orders.irrelevant();
                             }) > stability::kNearlyAll;
  if ((best < to_beat || decays_slowly) && power.score == best) {
    add_warning(
        fit, "weak_power",
        fmt::format(
            "a weak power of L describes the data {} an irrelevant variable, and gives κ = {:.3g} and ν = {:.3g}; "
            "if the value can carry one, fit with {}",
            best < to_beat ? "better than" : "as well as", power.values.at(Parameter::kappa),
            power.values.at(Parameter::nu), setting("prefactor")));
  } else if (drift.score < to_beat || decays_slowly) {
    add_warning(
        fit, "endless_drift",
        fmt::format("the drift of the crossing does not die away over these sizes, so there may be no transition, "
                    "and {}_c rests on an extrapolation; add larger sizes",
                    control));
  } else if (bend.score < to_beat && 2 * bend.parameter / span * bend.values.at(Parameter::nu) > traps::kLargestFall) {
    add_warning(
        fit, "nu_grows",
        "ν grows with L: the slopes rise more slowly than any power of L, as in a crossover, so there may be no "
        "transition; add larger sizes");
  }
}

}  // namespace mfss::fit
