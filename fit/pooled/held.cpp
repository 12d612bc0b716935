#include "fit/pooled/held.hpp"

#include <fmt/format.h>

#include <cmath>

#include "fit/forms/form.hpp"
#include "fit/forms/judgement.hpp"
#include "host/base/errors.hpp"
#include "host/text/numbers.hpp"
#include "host/text/words.hpp"

namespace mfss::fit {
namespace {

constexpr double kStandardErrors = 1.96;  ///< in the half-width of a 95% interval

void check_value(const char* option, Parameter name, double value) {
  if (name == Parameter::exponent || name == Parameter::critical_lambda)
    throw bad_input("{}: {} is not one of Wc, nu, y and kappa", setting(option), name.name());
  if (!std::isfinite(value) || (name == Parameter::nu && value <= 0) || (name == Parameter::y && value >= 0))
    throw bad_input("{}: {} = {} is out of range; it must be finite, ν above 0, and y below 0", setting(option),
                    name.name(), value);
}

/// What the exponent would be in a metal, if the table says which it is.
std::optional<double> metallic_value(const Table& rows) {
  const std::optional<double> d = text::parse_number(rows.origin_of("dimension").value_or(""));
  const std::optional<double> q = text::parse_number(rows.origin_of("q").value_or(""));
  const std::optional<std::string> name = rows.origin_of("exponent");
  if (name == "delta") return 0;
  if (name == "tau" && d && q) return *d * (*q - 1);
  return name == "alpha" || name == "f" ? d : std::nullopt;
}

}  // namespace

FitOptions with_implied(FitOptions options) {
  const Constraints& known = options.constraints;
  for (const auto& [name, held] : known.held) {
    check_value("hold", name, held.value);
    if (!(held.error >= 0 && std::isfinite(held.error)))
      throw bad_input("{}: the error of {} must be finite, and not negative", setting("hold"), name.name());
  }
  for (const auto& [name, ends] : known.bounds) {
    for (const double end : {ends.first, ends.second}) check_value("bound", name, end);
    if (ends.first >= ends.second)
      throw bad_input("{}: the lower end of {} must come first", setting("bound"), name.name());
    if (known.holds(name))
      throw bad_input("{}: {} is held, so it cannot be bounded too", setting("bound"), name.name());
  }
  if (known.has(Parameter::y) && !(options.orders ? options.orders->irrelevant() : options.irrelevant))
    throw bad_input("{} leaves no y to hold or to bound", setting("no-irrelevant"));
  options.choose.irrelevant = options.choose.irrelevant && !known.has(Parameter::y);
  options.prefactor = options.prefactor || known.has(Parameter::kappa);
  return options;
}

Table with_constraints(Table table, const Constraints& constraints) {
  table.constraints = constraints;
  return table;
}

double unseen_shift(const Table& rows, double exponent) {
  if (!rows.has_one_disorder() || !rows.constraints.holds(Parameter::critical)) return 0;
  const auto [critical, error] = rows.constraints.held.at(Parameter::critical);
  const double doubt = std::hypot(rows.blocks[0].disorder - critical, error);
  if (doubt <= 1e-11 * std::abs(critical)) return 0;  // a store rounds W to twelve digits
  const double nu = rows.constraints.holds(Parameter::nu) ? rows.constraints.held.at(Parameter::nu).value
                                                          : critical_point_form().assumed.at(Parameter::nu);
  const std::vector<double> sizes = rows.sizes();
  const double anomalous = metallic_value(rows) ? exponent - *metallic_value(rows) : 1;
  return anomalous * std::pow(sizes.front() * sizes.back(), 0.5 / nu) * doubt / std::max(std::abs(critical), doubt);
}

bool disagree(const Estimate& first, const Estimate& second) {
  const auto reach = [](const Estimate& from, double towards) {
    return (towards < from.value ? from.low : from.high).value_or(NAN) - from.value;
  };
  return std::abs(first.value - second.value) >
         traps::kDisagreement * std::hypot(reach(first, second.value), reach(second, first.value));
}

void check_held_values(Fit& fit, const Results<Estimate>& free) {
  for (const auto& [name, held] : fit.constraints.held) {
    const double reach = kStandardErrors * held.error;
    if (!free.contains(name) || !disagree({held.value, held.value - reach, held.value + reach}, free.at(name)))
      continue;
    const Estimate& found = free.at(name);
    const Problem problem{fmt::format("the data contradict the held {} = {}", name.symbol(fit.control), held.value),
                          fmt::format("without {} they give {:.5g} ({:.5g}, {:.5g}); check that value", setting("hold"),
                                      found.value, *found.low, *found.high),
                          "held_contradicted"};
    add_warning(fit, problem.code, problem.cause + ": " + problem.detail);
    if (fit.pool.empty() || (fit.problem && fit.problem->quotable.empty())) continue;
    fit.problem = problem;
    fit.stable = false;
  }
}

void warn_of_bounds(Fit& fit, const Table& rows, bool prefactor) {
  const ScalingData data(rows);
  const ScalingModel model(data, fit.best.orders, prefactor);
  const std::vector<NamedValue> lower = model.natural(model.lower(), {});
  const std::vector<NamedValue> upper = model.natural(model.upper(), {});
  for (std::size_t i = 0; i < lower.size(); ++i) {
    if (!lower[i].result) continue;
    const Parameter name = *lower[i].result;
    if (!fit.estimates.contains(name) || model.is_held(static_cast<Eigen::Index>(i))) continue;
    // At its own lowest y the drift has ended with the smallest size, and a steeper one would change nothing.
    const bool may_be_lowest = name == Parameter::y && !rows.constraints.has(name);
    const double rounding = 1e-9 * std::abs(upper[i].value - lower[i].value);
    const auto is_on = [&](double value) {
      return (!may_be_lowest && std::abs(value - lower[i].value) <= rounding) ||
             std::abs(value - upper[i].value) <= rounding;
    };
    const bool is_pooled = is_on(fit.estimates.at(name).value);
    if (!is_pooled && !is_on(fit.best.values.at(name))) continue;
    add_warning(
        fit, "on_bound",
        fmt::format("{} = {:.4g} lies on its bound{}, so the data do not determine it within its limits; widen them "
                    "with {}, or fix it with {}",
                    name.symbol(fit.control), is_pooled ? fit.estimates.at(name).value : fit.best.values.at(name),
                    is_pooled ? "" : " in the single best fit", setting("bound"), setting("hold")));
  }
}

}  // namespace mfss::fit
