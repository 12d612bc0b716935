// What the rows show apart from the scaling form: the crossings of pairs, and the weight of the smallest lattices.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "fit/forms/judgement.hpp"
#include "fit/pooled/checks.hpp"
#include "fit/pooled/polynomial_fit.hpp"
#include "fit/pooled/pool.hpp"
#include "fit/pooled/window.hpp"
#include "fit/tables/crossing.hpp"
#include "host/base/errors.hpp"
#include "host/text/words.hpp"

namespace mfss::fit {
namespace {

/// Of the polynomial with the least χ² + 2N_P. It is no straight line if it need not be: the slope of that is the
/// curve's where most samples are, which may be far from the crossing.
int smooth_order(const Curve& curve) {
  constexpr int kHighestOrder = 7;  // that a window's fits have
  const auto score = [&](int order) { return PolynomialFit(curve, order).chi2 + 2 * order; };
  int best = curve.size() > 3 ? 2 : 1;
  for (int order = 3; order <= kHighestOrder && order + 1 < std::ssize(curve); ++order)
    best = score(order) < score(best) ? order : best;
  return best;
}

/// Of the zeros between `low` and `high`, the one nearest `near`.
std::optional<double> zero_of(const std::function<double(double)>& function, double low, double high, double near) {
  constexpr int kSteps = 400;  // a straight line between two is then far better than any error
  std::optional<double> nearest;
  for (int step = 0; step < kSteps && low < high; ++step) {
    const double a = std::lerp(low, high, 1.0 * step / kSteps);
    const double b = std::lerp(low, high, (step + 1.0) / kSteps);
    if ((function(a) < 0) == (function(b) < 0)) continue;
    const double zero = std::lerp(a, b, function(a) / (function(a) - function(b)));
    if (!nearest || std::abs(zero - near) < std::abs(*nearest - near)) nearest = zero;
  }
  return nearest;
}

PairEvidence evidence_of(double smaller, const Curve& first, double larger, const Curve& second, double critical) {
  PairEvidence pair{smaller, larger};
  // What one curve shows, the other has too, though its noise may hide it.
  const int order = std::max(smooth_order(first), smooth_order(second));
  const PolynomialFit a(first, std::min(order, static_cast<int>(first.size()) - 1));
  const PolynomialFit b(second, std::min(order, static_cast<int>(second.size()) - 1));
  const double low = std::max(first.front().disorder, second.front().disorder);
  const double high = std::min(first.back().disorder, second.back().disorder);
  const std::optional<double> zero =
      zero_of([&](double w) { return b.at(w).value - a.at(w).value; }, low, high, critical);
  const double place = zero.value_or(critical);
  if (!(low <= place && place <= high)) return pair;
  const CurveValue slope_a = a.at(place, true);
  const CurveValue slope_b = b.at(place, true);
  if (zero)
    pair.crossing = {place, std::hypot(a.at(place).error, b.at(place).error) / std::abs(slope_b.value - slope_a.value)};
  // The slopes grow as L^(1/ν).
  const double growth = std::log(slope_b.value / slope_a.value);
  const double doubt = std::hypot(slope_a.error / slope_a.value, slope_b.error / slope_b.value);
  const double nu = std::log(larger / smaller) / growth;
  if (growth > doubt) pair.nu = {nu, nu * doubt / growth};
  return pair;
}

}  // namespace

std::vector<PairEvidence> pair_evidence(const Table& rows, double critical) {
  std::map<double, Curve> curves = comparable_curves(rows);
  std::erase_if(curves, [](const auto& each) { return each.second.front().disorder == each.second.back().disorder; });
  std::vector<PairEvidence> pairs;
  for (auto first = curves.begin(); first != curves.end() && std::next(first) != curves.end(); ++first)
    pairs.push_back(
        evidence_of(first->first, first->second, std::next(first)->first, std::next(first)->second, critical));
  return pairs;
}

namespace {

/// Nothing if the rest of the rows cannot determine the same model.
std::optional<Results<double>> shift_within(const Selection& selection, const Fit& fit, const Table& rows,
                                            bool prefactor) {
  Table rest = select(rows, selection);
  if (fit.best.orders.form().uses_boxes && rest.ratios().size() < 2) return std::nullopt;
  // Three sizes cannot give y, so it stays where all of them put it.
  if (fit.best.values.contains(Parameter::y) && rest.sizes().size() <= windows::kFewestSizes &&
      !fit.best.orders.form().uses_boxes)
    rest.constraints.held[Parameter::y] = {fit.best.values.at(Parameter::y)};
  const ScalingData data(rest);
  const ScalingModel model(data, fit.best.orders, prefactor, fit.corrections);
  if (lack_of_support(model)) return std::nullopt;
  const ScalingData all(rows);
  NonlinearParameters start = ScalingModel(all, fit.best.orders, prefactor)
                                  .unpack(Eigen::VectorXd::Map(fit.theta.data(), std::ssize(fit.theta)));
  start.critical = (fit.best.values.at(Parameter::critical) - data.centre) / data.half_range;
  Results<double> moves = results_of(model, polish(model, data.whitened, model.pack(start)));
  for (auto& [name, value] : moves) value -= fit.best.values.at(name);
  return moves;
}

}  // namespace

void warn_of_second_crossing(Fit& fit, const Table& table) {
  if (table.ratios().size() > 1) return;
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

void check_small_lattices(Fit& fit, const Table& rows, const FitOptions& options) {
  const bool prefactor = options.prefactor;
  const std::vector<double> sizes = rows.sizes();
  const std::vector<double> ratios = rows.ratios();
  fit.shifts.push_back({"smallest_size", sizes.front(),
                        sizes.size() > 1 ? shift_within({.size_min = sizes[1]}, fit, rows, prefactor) : std::nullopt});
  if (ratios.size() > 1) {
    fit.shifts.push_back({"largest_lambda", ratios.back(),
                          shift_within({.lambda_max = ratios[ratios.size() - 2]}, fit, rows, prefactor)});
  }

  // A pool that may have every correction allows for small lattices in its intervals.
  if (!options.orders && !options.corrections && (options.irrelevant || options.choose.irrelevant)) return;
  if (rows.model_kind == ModelKind::unknown || rows.origin_of("quantity").value_or("moments") != "moments" ||
      rows.constraints.holds(Parameter::critical))
    return;
  std::vector<std::string> beyond;
  if (!ratios.empty() && ratios.back() > verdict::kLargestRatio)
    beyond.push_back("λ up to " + ratio_name(ratios.back()));
  if (sizes.front() < verdict::kSmallestSize) beyond.push_back(fmt::format("L from {}", sizes.front()));
  if (beyond.empty()) return;
  // The range is that of fits to L = 8 to 40 with λ ≤ 1/4, beside the published W_c of box, Gaussian and Cauchy
  // disorder, in the paper's model. Smaller lattices and larger boxes do worse, so they get no figure.
  const bool is_measured = rows.model_kind == ModelKind::papers && !fit.best.orders.form().frees_boxes &&
                           sizes.front() >= 8 && (ratios.empty() || ratios.back() <= 0.25);
  add_warning(
      fit, "small_lattices",
      fmt::format(
          "the fit rests on small lattices ({}), so {}_c can be off {}beyond its interval; that will do for a first "
          "look, but to publish, add sizes from 20 to 60 or more to the campaign and fit with {} 20 {} 1/10",
          text::join(beyond, " and "), rows.control(), is_measured ? "by 0.5 to 3% " : "", setting("size-min"),
          setting("lambda-max")));
}

}  // namespace mfss::fit
