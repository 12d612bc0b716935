#include "fit/single/assess.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <boost/math/special_functions/gamma.hpp>
#include <cmath>
#include <set>

#include "fit/forms/judgement.hpp"
#include "fit/single/refits.hpp"
#include "host/base/errors.hpp"
#include "host/base/parallel.hpp"
#include "host/text/words.hpp"

namespace mfss::fit {
namespace {

using Eigen::Index;
using Eigen::VectorXd;

std::vector<Index> on_bounds(const ScalingModel& model, const VectorXd& theta) {
  std::vector<Index> found;
  for (Index i = 0; i < theta.size(); ++i) {
    if (!model.is_held(i) && (theta[i] <= model.lower()[i] || theta[i] >= model.upper()[i])) found.push_back(i);
  }
  return found;
}

/// With W_c called by the control parameter's name.
std::vector<NamedValue> shown_parameters(const ScalingModel& model, const VectorXd& theta,
                                         const VectorXd& coefficients) {
  std::vector<NamedValue> all = model.natural(theta, coefficients);
  all.front().name = model.data().control + "c";
  return all;
}

std::string names_of(const std::vector<NamedValue>& parameters, const std::vector<Index>& chosen) {
  std::vector<std::string> names;
  names.reserve(chosen.size());
  for (const Index i : chosen) names.push_back(parameters[i].name);
  return text::join(names, ", ");
}

void warn_of_parameters(Fit& fit, const ScalingModel& model, const Minimum& minimum) {
  const std::vector<NamedValue> all = shown_parameters(model, minimum.theta, minimum.coefficients);
  for (const Index i : on_bounds(model, minimum.theta)) {
    add_warning(
        fit, "on_bound",
        fmt::format("{} = {:.4g} lies on its bound, so the data do not determine it", all[i].name, all[i].value));
  }
  const Sensitivity sensitivity(model, minimum.theta, minimum.coefficients);
  std::vector<Index> vague = sensitivity.undetermined;
  // Standard errors beyond the half range of W, or beyond the size of 1/ν and y themselves.
  for (Index i = 0; i < (model.orders().irrelevant() ? 3 : 2) && sensitivity.root.size() > 0; ++i) {
    if (sensitivity.root.row(i).norm() > (i == 0 ? 1 : std::abs(minimum.theta[i]))) vague.push_back(i);
  }
  if (!vague.empty())
    add_warning(fit, "undetermined", fmt::format("the data do not determine {}", names_of(all, vague)));
  if (sensitivity.redundant > 0 && sensitivity.undetermined.empty()) {
    add_warning(fit, "spare_coefficients",
                fmt::format("on this grid {} coefficient(s) of the expansion are not determined; the results do not "
                            "depend on them",
                            sensitivity.redundant));
  }
  if (std::abs(minimum.theta[0]) > 1 && !model.is_held(0)) {
    const ScalingData& data = model.data();
    add_warning(fit, "critical_point_outside",
                fmt::format("{}c = {:.6g} lies outside the data, which reach from {:.6g} to {:.6g}", data.control,
                            all[0].value, data.centre - data.half_range, data.centre + data.half_range));
  }
}

}  // namespace

std::optional<std::string> lack_of_support(const ScalingModel& model) {
  const ScalingData& data = model.data();
  if (std::ssize(data.rows) <= model.free_parameters()) {
    return fmt::format("{} parameters need more than the {} points that there are", model.free_parameters(),
                       data.rows.size());
  }
  const auto is_too_high = [&](const ScalingModel::Term& term) {
    return term.each_box && term.j >= std::ssize(data.disorders);
  };
  if (std::ranges::any_of(model.terms(), is_too_high))
    return fmt::format("{} value(s) of {} are too few for the terms of each box size", data.disorders.size(),
                       data.control);
  // At parameters with no special relations, the Jacobian is rank-deficient only if it is so everywhere.
  const VectorXd theta = model.pack(
      {.critical = 0.137, .inverse_nu = 0.83, .y = -1.37, .kappa = 0.21, .b = {0.11, 0.05}, .c = {0.17, 0.07}});
  VectorXd coefficients(model.terms().size());
  for (Index t = 0; t < coefficients.size(); ++t) coefficients[t] = 1.5 + std::sin(static_cast<double>(t * t + 1));
  const Sensitivity sensitivity(model, theta, coefficients);
  if (sensitivity.undetermined.empty()) return std::nullopt;
  std::set<double> sizes;
  std::set<double> boxes;
  for (const ScalingData::Geometry& geometry : data.geometries) {
    sizes.insert(geometry.log_size);
    boxes.insert(geometry.log_box);
  }
  return fmt::format(
      "{} size(s){} and {} value(s) of {} cannot determine {}; add to the grid or "
      "lower the orders",
      sizes.size(), model.orders().form().uses_boxes ? fmt::format(", {} box size(s)", boxes.size()) : "",
      data.disorders.size(), data.control,
      names_of(shown_parameters(model, theta, coefficients), sensitivity.undetermined));
}

Results<double> results_of(const ScalingModel& model, const Minimum& minimum) {
  const std::vector<NamedValue> all = model.natural(minimum.theta, minimum.coefficients.head(1));
  Results<double> results{{Parameter::exponent, all.back().value}};
  for (const NamedValue& parameter : all) {
    if (!parameter.result) continue;
    const bool is_assumed =
        model.orders().form().assumed.contains(*parameter.result) && !model.data().constraints.has(*parameter.result);
    if (!is_assumed) results[*parameter.result] = parameter.value;
  }
  return results;
}

double chance_of(double chi2, double freedom) {
  return std::isfinite(chi2) ? boost::math::gamma_q(freedom / 2, chi2 / 2) : 0;
}

Candidate describe(const ScalingModel& model, const Minimum& minimum) {
  const auto freedom = static_cast<double>(std::ssize(model.data().rows) - model.free_parameters());
  return {.orders = model.orders(),
          .parameters = static_cast<int>(model.free_parameters()),
          .chi2 = minimum.chi2,
          .p = chance_of(minimum.chi2, freedom),
          .values = results_of(model, minimum),
          .converged = minimum.converged};
}

std::vector<Orders> neighbours_of(const Orders& orders) {
  std::vector<Orders> neighbours;
  const std::size_t count = orders.values().size();
  for (std::size_t raised = 0; raised <= count; ++raised) {
    std::vector<int> values = orders.values();
    for (std::size_t i = 0; i < count; ++i) values[i] += raised == i || raised == count ? 1 : 0;
    if (std::ranges::max(values) <= Orders::kLargest) neighbours.emplace_back(orders.form(), std::move(values));
  }
  return neighbours;
}

Estimate estimate_from(double value, std::vector<double> samples) {
  if (samples.empty()) return {value};
  std::ranges::sort(samples);
  const auto quantile = [&](double share) {  // the i-th of n sorted samples stands at i/(n + 1)
    const auto n = static_cast<double>(samples.size());
    const double position = std::clamp(share * (n + 1) - 1, 0.0, n - 1);
    const auto below = static_cast<std::size_t>(position);
    return std::lerp(samples[below], samples[std::min(below + 1, samples.size() - 1)],
                     position - static_cast<double>(below));
  };
  return {value, quantile(0.025), quantile(0.975)};
}

Fit with_intervals(const ScalingModel& model, const Minimum& minimum, const FitOptions& options) {
  Fit fit{
      .best = describe(model, minimum), .points = static_cast<int>(model.data().rows.size()), .refits = options.refits};
  fit.acceptable = fit.best.p >= kAcceptableP;

  const Refitter refitter(model, minimum);
  std::vector<Minimum> refits(options.refits);
  parallel_for(refits.size(), options.work, [&](std::size_t i) {
    refits[i] = refitter.refit(refitter.synthetic(options.seed, i), options.seed, i);
  });
  std::map<Index, int> bounded;
  for (const Minimum& refit : refits) {
    fit.failed_refits += refit.converged ? 0 : 1;
    if (!refit.converged) continue;
    for (const auto& [name, value] : results_of(model, refit)) fit.distributions[name].push_back(value);
    for (const Index i : on_bounds(model, refit.theta)) ++bounded[i];
  }
  for (const auto& [name, value] : fit.best.values) fit.estimates[name] = estimate_from(value, fit.distributions[name]);

  for (const Minimum& rival : refitter.rivals()) {
    const Results<double> other = results_of(model, rival);
    add_warning(
        fit, "second_minimum",
        fmt::format(
            "a second minimum with y = {:.3g}, {}c = {:.6g} and nu = {:.4g} has χ² = {:.1f}; the refits try both, "
            "but the intervals may be too narrow",
            other.at(Parameter::y), model.data().control, other.at(Parameter::critical), other.at(Parameter::nu),
            rival.chi2));
  }
  for (const auto& [i, count] : bounded) {
    if (count < fit.refits / 100) continue;
    add_warning(fit, "refits_on_bound",
                fmt::format("{} ran into its bound in {} of {} refits, so its interval is too narrow",
                            shown_parameters(model, minimum.theta, {})[i].name, count, fit.refits));
  }
  warn_of_statistics(fit, fit.refits, 0);
  return fit;
}

void warn_of_statistics(Fit& fit, int refits, int tolerated) {
  if (fit.best.p > verdict::kSuspiciousP)
    add_warning(fit, "small_chi2", "χ² is far too small: the errors are overstated, or the points are correlated");
  if (fit.failed_refits > tolerated) {
    add_warning(fit, "failed_refits",
                fmt::format("{} of {} refits did not converge, and are missing from the intervals", fit.failed_refits,
                            fit.refits));
  }
  if (refits > 0 && refits < FitOptions().refits)
    add_warning(fit, "few_refits",
                fmt::format("{} refits give only rough intervals; use 1000 or more to publish", refits));
}

void judge_stability(Fit& fit, std::vector<Candidate> neighbours) {
  fit.neighbours = std::move(neighbours);
  if (fit.refits == 0) return;
  fit.stable = fit.neighbours.size() == fit.best.orders.values().size() + 1;
  for (Candidate& neighbour : fit.neighbours) {
    for (const auto& [name, estimate] : fit.estimates) {
      const double value = neighbour.values.at(name);
      if (estimate.low && estimate.high && value >= *estimate.low && value <= *estimate.high) continue;
      neighbour.outside.push_back(name);
      fit.stable = false;
    }
  }
}

void complete(Fit& fit, const ScalingModel& model, const Minimum& minimum) {
  for (const NamedValue& each : model.natural(minimum.theta, minimum.coefficients))
    fit.coefficients.emplace_back(each.name, each.value);
  fit.theta.assign(minimum.theta.begin(), minimum.theta.end());
  VectorXd of_irrelevant = minimum.coefficients;
  for (Index t = 0; t < of_irrelevant.size(); ++t) of_irrelevant[t] *= model.terms()[t].is_universal() ? 0 : 1;
  const TermTable terms(model, minimum.theta);
  const VectorXd fitted = terms.values(minimum.coefficients);
  const VectorXd irrelevant = terms.values(of_irrelevant);
  for (Index r = 0; r < fitted.size(); ++r)
    fit.curve.push_back({fitted[r], irrelevant[r], terms.rho(r) * model.data().half_range});

  if (!minimum.converged) add_warning(fit, "not_converged", "the minimiser did not converge");
  if (!fit.acceptable) {
    add_warning(fit, "poor_fit",
                fmt::format("p = {:.2g} is below {}: the model does not describe the data, and the intervals "
                            "mean little",
                            fit.best.p, kAcceptableP));
  }
  warn_of_parameters(fit, model, minimum);
}

}  // namespace mfss::fit
