#include "fit/pooled/fit.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <stdexcept>

#include "fit/pooled/answer.hpp"
#include "fit/pooled/small_lattices.hpp"
#include "fit/pooled/window.hpp"
#include "host/text/warnings.hpp"

namespace mfss::fit {
namespace {

/// The given orders, or else the lowest that a search would try.
Orders checked_orders(const Table& table, const ScalingData& data, const FitOptions& options) {
  const std::vector<double> ratios = table.ratios();
  const bool multifractal = ratios.size() > 1;
  Orders orders = options.orders.value_or(
      orders_to_search(form_for(table, options), options.irrelevant && !options.choose.irrelevant).front());
  const Corrections corrections = options.corrections.value_or(Corrections());
  if (multifractal && !orders.multifractal()) {
    throw std::invalid_argument(
        fmt::format("orders {} are for a fixed λ, but the data have {} values of λ from {} to {}; "
                    "choose one with lambda, or give eight orders for MFSS",
                    orders.name(), ratios.size(), ratio_name(ratios.front()), ratio_name(ratios.back())));
  }
  if (!multifractal && orders.multifractal()) {
    throw std::invalid_argument(
        fmt::format("orders {} are for MFSS, which needs several values of λ = l/L, but the data "
                    "have {}; give four orders, or more box sizes",
                    orders.name(), ratios.size()));
  }
  if (table.is_of_two_exponents()) orders = Orders(two_exponents_form(), orders.values());
  if (multifractal && options.prefactor) throw std::invalid_argument("a prefactor L^κ needs a fixed λ");
  if (!multifractal && corrections != Corrections())
    throw std::invalid_argument("the corrections are for MFSS, which needs several values of λ = l/L");
  if (corrections.size && !(options.orders ? orders.irrelevant() : options.irrelevant))
    throw std::invalid_argument("the correction in the size is a power L^y, and so needs an irrelevant variable");
  if (options.error_scale && !(*options.error_scale > 0))
    throw std::invalid_argument("the errors' scale must be above 0");
  if (options.refits < 0) throw std::invalid_argument(fmt::format("refits: {} is negative", options.refits));
  if (const auto reason = lack_of_support(ScalingModel(data, orders, options.prefactor,
                                                       {corrections.ratio, corrections.size && orders.irrelevant()}))) {
    throw std::invalid_argument(fmt::format("the grid cannot support {}orders {}: {}",
                                            options.orders ? "" : "even the ", orders.name(), *reason));
  }
  return orders;
}

Fit fit_at(const ScalingData& data, const Orders& orders, const FitOptions& options) {
  const Corrections corrections = options.corrections.value_or(Corrections());
  const ScalingModel model(data, orders, options.prefactor, corrections);
  const Minimum minimum = minimise(model);
  Fit result = with_intervals(model, minimum, options);
  std::vector<Candidate> neighbours;
  for (const Orders& raised : neighbours_of(orders)) {
    const ScalingModel larger(data, raised, options.prefactor, corrections);
    if (larger.parameters() >= result.points) continue;
    neighbours.push_back(describe(larger, polish(larger, data.whitened, larger.pack(model.unpack(minimum.theta)))));
  }
  judge_stability(result, std::move(neighbours));
  complete(result, model, minimum);
  result.corrections = corrections;
  return result;
}

/// Where the errors are unknown, they are what makes χ² equal to the degrees of freedom.
Fit fit_at_given_orders(const Table& table, FitOptions options) {
  options.orders = checked_orders(table, ScalingData(table), options);
  std::optional<double> scale;
  if (table.has_unknown_errors() && !options.error_scale) {
    const ScalingData data(table);
    const ScalingModel model(data, *options.orders, options.prefactor, options.corrections.value_or(Corrections()));
    scale = std::max(1e-12,
                     std::sqrt(minimise(model).chi2 / static_cast<double>(data.whitened.size() - model.parameters())));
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
    return std::ranges::all_of(std::array{"Wc", "nu"}, [&](const char* name) {
      const Estimate& pooled = answer.refits.estimates.at(name);
      return pooled.low <= candidate.values.at(name) && candidate.values.at(name) <= pooled.high;
    });
  };
  Fit single = single_best_fit(ScalingData(answer.rows), pool.front().fit.orders.form(), options,
                               {agrees, stability::kMostTests});
  single.corrections = options.corrections.value_or(Corrections());
  return single;
}

/// What the same table gives with a prefactor, as the end of a sentence.
std::string with_a_prefactor(const Table& table, FitOptions options) {
  options.prefactor = true;
  options.announce = {};
  try {
    check_supported(table, options);
    const Answer other = find_answer(table, options);
    const Results<Estimate>& found = other.refits.estimates;
    return fmt::format(", which gives {}_c = {:.5g}, ν = {:.3g} and κ = {:.3g}{}", table.control(),
                       found.at("Wc").value, found.at("nu").value, found.at("kappa").value,
                       other.problem ? ", though then " + other.problem->cause : "");
  } catch (const std::invalid_argument&) {
    return ", which needs more rows";
  }
}

Fit fit_by_pool(const Table& table, const FitOptions& options) {
  Answer answer = find_answer(table, options);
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
  result.pool = std::move(answer.pool);
  result.choices = answer.choices;
  result.problem = answer.problem;
  if (result.problem && result.problem->code == kNoCrossing) result.problem->detail += with_a_prefactor(table, options);
  if (result.problem) result.stable = false;
  // The warnings of the single fit are about its own intervals. A few failed refits hardly move the pool's.
  result.warnings.clear();
  if (result.problem) add_warning(result, result.problem->code, result.problem->cause + ": " + result.problem->detail);
  warn_of_statistics(result, options.refits, result.refits / 100);
  if (answer.drift_untested && !result.best.orders.multifractal()) {
    add_warning(result, "drift_untested",
                fmt::format("these {} sizes are too few to fit an irrelevant variable, so the intervals assume that "
                            "there is none; if the "
                            "crossing drifts with L, ν can be far outside them; add larger sizes",
                            answer.rows.sizes().size()));
  }
  return result;
}

/// Λ_c = 1/z₁, which most papers quote.
void add_inverse_of_exponent(Fit& fit) {
  const auto inverse = [](std::optional<double> z) { return z ? std::optional(1 / *z) : std::nullopt; };
  for (Results<Estimate>* estimates : {&fit.estimates, &fit.statistical}) {
    if (!estimates->contains("exponent")) continue;
    const Estimate z = estimates->at("exponent");
    if (z.low.value_or(z.value) > 0) (*estimates)["Lambda_c"] = {1 / z.value, inverse(z.high), inverse(z.low)};
  }
}

/// Gives the curve an entry for each row of the table, also for those that were left out.
void spread_curve(Fit& fit, const Table& table) {
  std::vector<CurvePoint> curve;
  auto next = fit.curve.begin();
  for (const Block& block : table.blocks) {
    const bool used = fit.choices.selection.keeps_block(block.disorder, block.size);
    for (std::size_t i = 0; i < block.rows(); ++i) curve.push_back(used ? *next++ : CurvePoint{NAN, NAN, NAN});
  }
  fit.curve = std::move(curve);
}

}  // namespace

void check_supported(const Table& table, const FitOptions& options) {
  checked_orders(table, ScalingData(table), options);
}

Fit fit(const Table& table, const FitOptions& options) {
  check_supported(table, options);
  const Table given = with_errors_scaled(table, options.error_scale.value_or(1));
  Fit result = options.orders ? fit_at_given_orders(given, options) : fit_by_pool(given, options);
  result.seed = options.seed;
  result.error_scale = options.error_scale.value_or(result.choices.error_scale.value_or(1));
  if (result.choices.error_scale && !table.has_unknown_errors()) {
    add_warning(result, "errors_scaled",
                fmt::format("the points scatter more than their errors allow, so the errors are scaled by {}",
                            *result.choices.error_scale));
  }
  check_small_lattices(result, fitted_rows(result, table), options.prefactor);
  spread_curve(result, table);
  result.control = table.control();
  if (table.is_of_bars() && table.origin_of("exponent").value_or("z1").starts_with("z1") && !options.prefactor)
    add_inverse_of_exponent(result);
  inherit_warnings(result, table);
  return result;
}

Table fitted_rows(const Fit& fit, const Table& table) {
  return with_errors_scaled(select(table, fit.choices.selection), fit.error_scale);
}

}  // namespace mfss::fit
