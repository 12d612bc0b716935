#include "fit/tables/crossing.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <ranges>

namespace mfss::fit {
namespace {

/// By λ and then by size, each with rising W.
std::map<double, std::map<double, Curve>> curves_of(const Table& table) {
  std::map<double, std::map<double, Curve>> curves;
  if (table.is_of_two_exponents()) return curves_of(first_exponent_of(table));
  for (const Block& block : table.blocks) {
    for (std::size_t i = 0; i < block.rows(); ++i) {
      const double ratio = block.boxes.empty() ? 0 : std::round(block.boxes[i] / block.size * 1e9);
      curves[ratio][block.size].push_back({block.disorder, block.values[i], block.errors[i]});
    }
  }
  for (auto& by_size : curves | std::views::values) {
    for (Curve& curve : by_size | std::views::values) std::ranges::stable_sort(curve, {}, &CurveValue::disorder);
  }
  return curves;
}

CurveValue between(const CurveValue& a, const CurveValue& b, double disorder) {
  const double t = b.disorder > a.disorder ? (disorder - a.disorder) / (b.disorder - a.disorder) : 0.5;
  return {disorder, std::lerp(a.value, b.value, t), std::hypot((1 - t) * a.error, t * b.error)};
}

/// The larger size's value less the smaller's, over its error, at each W of the larger. The smaller has the smoother
/// curve, so it is the one that is interpolated.
Curve differences(const Curve& smaller, const Curve& larger) {
  Curve found;
  for (const CurveValue& point : larger) {
    const auto above = std::ranges::lower_bound(smaller, point.disorder, {}, &CurveValue::disorder);
    if (above == smaller.end() || (above == smaller.begin() && above->disorder > point.disorder)) continue;
    const CurveValue other = above->disorder == point.disorder ? *above : between(above[-1], *above, point.disorder);
    found.push_back({point.disorder, (point.value - other.value) / std::hypot(point.error, other.error)});
  }
  return found;
}

/// Beyond this many errors a difference is certain, and counts no more: the far ends would outvote the crossing.
double vote(const CurveValue& difference) { return std::clamp(difference.value, -5.0, 5.0); }

struct Change {
  double disorder = 0;
  double evidence = 0;  ///< in standard errors, on the side that has less
};

/// Of the places where the sign changes, that which divides the differences best.
std::optional<Change> clearest_change(const Curve& differences) {
  double total = 0;
  for (const CurveValue& each : differences) total += vote(each);
  std::optional<Change> best;
  double clearest = 0;
  double before = 0;
  for (std::size_t i = 1; i < differences.size(); ++i) {
    const CurveValue& a = differences[i - 1];
    const CurveValue& b = differences[i];
    before += vote(a);
    const double after = total - before;
    if (a.value * b.value > 0 || a.value == b.value || before * after >= 0 || std::abs(after - before) <= clearest)
      continue;
    clearest = std::abs(after - before);
    best = {std::lerp(a.disorder, b.disorder, a.value / (a.value - b.value)),
            std::min(std::abs(before) / std::sqrt(i), std::abs(after) / std::sqrt(differences.size() - i))};
  }
  return best;
}

constexpr double kCertain = 5;  ///< in standard errors

/// Between stretches that are certainly of opposite sign.
std::vector<double> certain_changes(const Curve& differences) {
  std::vector<double> changes;
  std::optional<CurveValue> last;  // the end of the last such stretch
  for (auto first = differences.begin(); first != differences.end();) {
    const auto end =
        std::find_if(first, differences.end(), [&](const CurveValue& each) { return each.value * first->value < 0; });
    double sum = 0;
    for (auto each = first; each != end; ++each) sum += each->value;
    if (std::abs(sum) > kCertain * std::sqrt(end - first)) {
      if (last && last->value * sum < 0)
        changes.push_back(std::lerp(last->disorder, first->disorder, last->value / (last->value - first->value)));
      last = end[-1];
    }
    first = end;
  }
  return changes;
}

}  // namespace

std::map<double, Curve> comparable_curves(const Table& table) {
  std::map<double, Curve> most;
  for (auto& [ratio, by_size] : curves_of(table)) {
    if (by_size.size() > most.size()) most = std::move(by_size);
  }
  return most;
}

std::vector<double> clear_crossings(const Table& table) {
  std::vector<Curve> curves;
  for (auto& [size, curve] : comparable_curves(table)) curves.push_back(std::move(curve));
  const std::size_t n = curves.size();
  if (n < 3) return {};
  // With a size between them they differ by more.
  const std::vector<double> changes = certain_changes(differences(curves[n - 3], curves[n - 1]));
  return certain_changes(differences(curves[n > 3 ? n - 4 : 0], curves[n - 2])).size() >= changes.size()
             ? changes
             : std::vector<double>();
}

bool curves_touch_at(const Table& table, double disorder) {
  constexpr double kCloser = 0.2;  // than on either side; a small irrelevant term may keep them a little apart
  const std::map<double, Curve> curves = comparable_curves(table);
  const Curve found = differences(curves.begin()->second, curves.rbegin()->second);
  if (found.empty()) return false;
  std::array<double, 2> widest{};
  for (const CurveValue& each : found) {
    double& side = widest[each.disorder < disorder ? 0 : 1];
    side = std::max(side, std::abs(each.value));
  }
  const double gap = std::abs(
      std::ranges::min(found, {}, [&](const CurveValue& each) { return std::abs(each.disorder - disorder); }).value);
  const double sides = std::min(widest[0], widest[1]);
  return sides > kCertain && gap < std::max(kCloser * sides, kCertain / 2);
}

Crossing find_crossing(const Table& table) {
  constexpr double kSomeEvidence = 1;  // in standard errors
  std::vector<Change> changes;
  double apart = 0;
  double count = 0;
  for (const auto curves = curves_of(table); const auto& by_size : curves | std::views::values) {
    std::vector<const Curve*> rising;
    for (const Curve& curve : by_size | std::views::values) rising.push_back(&curve);
    // Sizes that are close differ by little, so each is also compared with the largest.
    for (std::size_t i = 0; i + 1 < rising.size(); ++i) {
      for (std::size_t j = i + 1; j < rising.size(); j = j + 1 == rising.size() ? j + 1 : rising.size() - 1) {
        const Curve found = differences(*rising[i], *rising[j]);
        for (const CurveValue& each : found) apart += vote(each);
        count += static_cast<double>(found.size());
        if (const auto change = clearest_change(found); change && change->evidence >= kSomeEvidence)
          changes.push_back(*change);
      }
    }
  }
  if (changes.empty()) return {.curves_stay_apart = std::abs(apart) > kCertain * std::sqrt(count)};
  std::ranges::sort(changes, {}, &Change::disorder);
  double left = 0;
  for (const Change& change : changes) left += change.evidence / 2;
  return {
      std::ranges::find_if(changes, [&](const Change& change) { return (left -= change.evidence) <= 0; })->disorder};
}

double steepest_disorder(const Table& table) {
  const auto curves = curves_of(table);
  const Curve& curve = curves.begin()->second.rbegin()->second;
  double steepest = 0;
  double place = curve[curve.size() / 2].disorder;
  for (std::size_t i = 2; i < curve.size(); ++i) {
    // Less the noise, which would otherwise make the closest points the steepest.
    const double rise =
        std::abs(curve[i].value - curve[i - 2].value) - 2 * std::hypot(curve[i].error, curve[i - 2].error);
    const double slope = rise / (curve[i].disorder - curve[i - 2].disorder);
    if (std::isfinite(slope) && slope > steepest) std::tie(steepest, place) = std::pair(slope, curve[i - 1].disorder);
  }
  return place;
}

std::optional<double> scatter_about_curves(const Table& table) {
  constexpr double kMedianOfNormal = 0.6745;  // of |x|, for unit variance
  std::vector<double> misses;
  for (const auto curves = curves_of(table); const auto& by_size : curves | std::views::values) {
    for (const Curve& curve : by_size | std::views::values) {
      for (std::size_t i = 2; i < curve.size(); ++i) {
        const CurveValue line = between(curve[i - 2], curve[i], curve[i - 1].disorder);
        const double miss = std::abs(curve[i - 1].value - line.value) / std::hypot(curve[i - 1].error, line.error);
        if (miss > 0) misses.push_back(miss);
      }
    }
  }
  if (misses.empty()) return std::nullopt;
  std::ranges::nth_element(misses, misses.begin() + std::ssize(misses) / 2);
  return misses[misses.size() / 2] / kMedianOfNormal;
}

}  // namespace mfss::fit
