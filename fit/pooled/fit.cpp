#include "fit/pooled/fit.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <stdexcept>

#include "fit/pooled/answer.hpp"
#include "fit/pooled/checks.hpp"
#include "fit/pooled/held.hpp"
#include "fit/pooled/window.hpp"
#include "host/base/errors.hpp"

namespace mfss::fit {
namespace {

Fit fit_at(const ScalingData& data, const Orders& orders, const FitOptions& options) {
  const Corrections corrections = options.corrections.value_or(Corrections());
  const ScalingModel model(data, orders, options.prefactor, corrections);
  const Minimum minimum = minimise(model);
  Fit result = with_intervals(model, minimum, options);
  std::vector<Candidate> neighbours;
  for (const Orders& raised : neighbours_of(orders)) {
    const ScalingModel larger(data, raised, options.prefactor, corrections);
    if (larger.free_parameters() >= result.points) continue;
    neighbours.push_back(describe(larger, polish(larger, data.whitened, larger.pack(model.unpack(minimum.theta)))));
  }
  judge_stability(result, std::move(neighbours));
  complete(result, model, minimum);
  result.corrections = corrections;
  return result;
}

/// Where the errors are unknown, they are what makes χ² equal to the degrees of freedom.
Fit fit_at_given_orders(const Table& table, FitOptions options) {
  options.orders = *supported_orders(table, options);
  std::optional<double> scale;
  if (table.has_unknown_errors() && !options.error_scale) {
    const ScalingData data(table);
    const ScalingModel model(data, *options.orders, options.prefactor, options.corrections.value_or(Corrections()));
    scale = std::max(
        1e-12, std::sqrt(minimise(model).chi2 / static_cast<double>(data.whitened.size() - model.free_parameters())));
  }
  const Table rows = with_errors_scaled(table, scale.value_or(1));
  Fit result = fit_at(ScalingData(rows), *options.orders, options);
  result.choices.error_scale = scale;
  result.problem = problem_with(rows, result.estimates, options.prefactor);
  return result;
}

/// The paper's choice of one set of orders, of the pool's main kind and among the fits that lie within its intervals.
Fit single_fit_beside(const Answer& answer, FitOptions options) {
  const std::vector<PoolMember>& pool = answer.pool;
  options.irrelevant = pool.front().fit.orders.irrelevant();
  if (share_of(pool, [](const PoolMember& member) { return member.corrections != Corrections(); }) >
      stability::kNearlyAll)
    options.corrections = pool.front().corrections;
  const auto agrees = [&](const Candidate& candidate) {
    return std::ranges::all_of(kCriticalAndNu, [&](Parameter name) {
      if (!candidate.values.contains(name) || options.constraints.holds(name)) return true;
      const Estimate& pooled = answer.refits.estimates.at(name);
      return pooled.low <= candidate.values.at(name) && candidate.values.at(name) <= pooled.high;
    });
  };
  Fit single = single_best_fit(
      ScalingData(answer.rows), pool.front().fit.orders.form(), options,
      {agrees, options.whole_table || !pool.front().fit.orders.form().frees_boxes ? stability::kMostTests : 1});
  single.corrections = options.corrections.value_or(Corrections());
  return single;
}

/// What the same table gives with a prefactor, as the end of a sentence.
std::string with_a_prefactor(const Table& table, FitOptions options) {
  options.prefactor = true;
  options.announce = {};
  OrRefusal<Answer> other = Chooser(options).answer_for(table);
  if (!other) return ", which needs more rows";
  const Results<Estimate>& found = other->refits.estimates;
  return fmt::format(", which gives {}_c = {:.5g}, ν = {:.3g} and κ = {:.3g}{}", table.control(),
                     found.at(Parameter::critical).value, found.at(Parameter::nu).value,
                     found.at(Parameter::kappa).value, other->problem ? ", though then " + other->problem->cause : "");
}

/// The single best fit again, with the W_c and ν that are quoted.
void add_quoted_coefficients(Fit& fit, Table rows, bool prefactor) {
  for (const Parameter name : kCriticalAndNu) {
    if (fit.estimates.contains(name)) rows.constraints.held[name] = {fit.estimates.at(name).value};
  }
  const ScalingData data(rows);
  const ScalingModel model(data, fit.best.orders, prefactor, fit.corrections);
  const Minimum minimum = polish(model, data.whitened, Eigen::VectorXd::Map(fit.theta.data(), std::ssize(fit.theta)));
  for (const NamedValue& each : model.natural(minimum.theta, minimum.coefficients))
    fit.quoted_coefficients.emplace_back(each.name, each.value);
}

void warn_of_rows(Fit& fit, const Answer& answer) {
  if (const std::optional<Block>& bad = answer.outlier) {
    add_warning(fit, "outlier",
                fmt::format("one row is an outlier, and is left out: {}{}, with the value {}; check it",
                            bad->source.empty() ? "" : bad->source + ", at ", bad->place(fit.control), bad->values[0]));
  }
  const Estimate& exponent = answer.refits.estimates.at(Parameter::exponent);
  // Its share of the variance is then over a quarter.
  if (const double shift = std::abs(unseen_shift(answer.rows, exponent.value));
      8 * shift > exponent.high.value_or(0) - exponent.low.value_or(0)) {
    add_warning(fit, "slope_unknown",
                fmt::format("a single {0} does not show how the exponent moves with {0}_c, so its interval rests on an "
                            "estimate of that, "
                            "± {1:.2g}; add a value of {0} on either side",
                            fit.control, 2 * shift));
  }
}

/// What the same fit gives with nothing held; nothing if it has no answer.
Results<Estimate> without_holding(Table table, FitOptions options) {
  constexpr int kRefits = 200;  // enough for a test at three standard errors
  options.constraints.held.clear();
  std::tie(options.refits, options.announce) = std::pair(kRefits, nullptr);
  table.constraints = options.constraints;
  if (options.orders) {
    if (!supported_orders(table, options)) return {};
    const Fit free = fit_at_given_orders(table, options);
    return free.problem ? Results<Estimate>() : free.estimates;
  }
  OrRefusal<Answer> free = Chooser(options).answer_for(table);
  return free && !free->problem ? free->refits.estimates : Results<Estimate>();
}

Fit fit_by_pool(const Table& table, Answer answer, const FitOptions& options) {
  if (options.announce) options.announce("searching for the single best orders");
  Fit result = single_fit_beside(answer, options);
  result.statistical = result.estimates;
  result.distributions.clear();
  result.failed_refits = options.refits == 0 ? 0 : answer.refits.failed;
  for (auto& [name, estimate] : result.estimates) {
    estimate = answer.refits.estimates.at(name);
    if (options.refits == 0) estimate = {estimate.value};
    if (options.refits > 0) result.distributions[name] = answer.refits.distributions[name];
  }
  result.pool = answer.pool;
  result.control = table.control();
  result.choices = answer.choices;
  result.problem = answer.problem;
  if (result.problem && result.problem->code == kNoCrossing && !table.is_of_bars())
    result.problem->detail += with_a_prefactor(table, options);
  if (result.problem) result.stable = false;
  // The warnings of the single fit are about its own intervals. A few failed refits hardly move the pool's.
  result.warnings.clear();
  if (result.problem) add_warning(result, result.problem->code, result.problem->cause + ": " + result.problem->detail);
  warn_of_statistics(result, options.refits, result.refits / 100);
  warn_of_rows(result, answer);
  warn_of_bounds(result, answer.rows, options.prefactor);
  if (!options.prefactor && (!result.problem || !result.problem->quotable.empty() || answer.mimics_transition))
    warn_of_second_crossing(result, select(table, {.bad_point = answer.choices.selection.bad_point}));
  result.pairs = pair_evidence(answer.rows, result.estimates.at(Parameter::critical).value);
  add_quoted_coefficients(result, answer.rows, options.prefactor);
  if (answer.drift_untested && !result.problem) {
    add_warning(result, "drift_untested",
                fmt::format("these {} sizes are too few to fit any correction in L, so the intervals assume that there "
                            "is none; add a size",
                            answer.rows.sizes().size()));
  }
  return result;
}

/// Λ_c = 1/z₁, which most papers quote.
void add_inverse_of_exponent(Fit& fit) {
  const auto inverse = [](std::optional<double> z) { return z ? std::optional(1 / *z) : std::nullopt; };
  for (Results<Estimate>* estimates : {&fit.estimates, &fit.statistical}) {
    if (!estimates->contains(Parameter::exponent)) continue;
    const Estimate z = estimates->at(Parameter::exponent);
    // An interval of z₁ that reaches zero has no inverse.
    (*estimates)[Parameter::critical_lambda] =
        z.low.value_or(z.value) > 0 ? Estimate{1 / z.value, inverse(z.high), inverse(z.low)} : Estimate{1 / z.value};
  }
}

/// Gives the curve an entry for each row of the table, also for those that were left out.
void spread_curve(Fit& fit, const Table& table) {
  std::vector<CurvePoint> curve;
  auto next = fit.curve.begin();
  for (const Block& block : table.blocks) {
    const Selection& chosen = fit.choices.selection;
    for (std::size_t i = 0; i < block.rows(); ++i) {
      const bool used = chosen.keeps_block(block.disorder, block.size) &&
                        (block.boxes.empty() || chosen.keeps_box(block.size, block.boxes[i]));
      curve.push_back(used ? *next++ : CurvePoint{NAN, NAN, NAN});
    }
  }
  fit.curve = std::move(curve);
}

}  // namespace

OrRefusal<Fit> fit_with(Chooser& chooser, const Table& table) {
  const FitOptions& options = chooser.options();
  if (const OrRefusal<Orders> orders = supported_orders(table, options); !orders) return orders.refusal();
  const Table given = chooser.with_options_applied(table);
  OrRefusal<Answer> answer = options.orders ? Answer() : chooser.answer_for(given);
  if (!answer) return answer.refusal();
  Fit result = options.orders ? fit_at_given_orders(given, options) : fit_by_pool(given, std::move(*answer), options);
  result.seed = options.seed;
  result.constraints = options.constraints;
  result.error_scale = options.error_scale.value_or(result.choices.error_scale.value_or(1));
  if (result.choices.error_scale && !table.has_unknown_errors()) {
    add_warning(result, "errors_scaled",
                fmt::format("the points scatter more than their errors allow, so the errors are scaled by {}",
                            *result.choices.error_scale));
  }
  check_small_lattices(result, fitted_rows(result, table), options);
  spread_curve(result, table);
  result.control = table.control();
  if (options.tests_held && !options.constraints.held.empty())
    check_held_values(result, without_holding(given, options));
  if (table.is_of_bars() && table.origin_of("exponent").value_or("z1").starts_with("z1") && !options.prefactor)
    add_inverse_of_exponent(result);
  inherit_warnings(result, table);
  return result;
}

Fit fit(const Table& table, const FitOptions& options) {
  Chooser chooser(options);
  return *fit_with(chooser, table);
}

Table fitted_rows(const Fit& fit, const Table& table) {
  return with_errors_scaled(select(with_constraints(table, fit.constraints), fit.choices.selection), fit.error_scale);
}

}  // namespace mfss::fit
