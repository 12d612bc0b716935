#include "fit/pooled/evidence.hpp"

#include <algorithm>
#include <cmath>

#include "fit/pooled/polynomial_fit.hpp"

namespace mfss::fit {
namespace {

/// With the least χ² + 2N_P.
PolynomialFit smoothed(const Curve& curve) {
  constexpr int kHighestOrder = 7;  // that a window's fits have
  PolynomialFit best(curve, 1);
  for (int order = 2, chosen = 1; order <= kHighestOrder && order + 1 < std::ssize(curve); ++order) {
    const PolynomialFit next(curve, order);
    if (next.chi2 + 2 * order < best.chi2 + 2 * chosen) std::tie(best, chosen) = std::pair(next, order);
  }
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
  const PolynomialFit a = smoothed(first);
  const PolynomialFit b = smoothed(second);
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

}  // namespace mfss::fit
