#include <algorithm>
#include <cmath>

#include "fit/pooled/polynomial_fit.hpp"
#include "fit/pooled/window.hpp"

namespace mfss::fit {
namespace {

struct Suspect {
  double disorder, size;
  double miss;       ///< in standard errors
  bool is_doubtful;  ///< it ends its curve, and is not far off: a steep curve could do that
};

/// The rows that a parabola through their neighbours misses most. A bad row makes its neighbours miss too.
std::vector<Suspect> suspects_in(const Table& table) {
  constexpr std::ptrdiff_t kNeighbours = 6, kMostSuspects = 3;
  std::vector<Suspect> suspects;
  std::vector<double> misses;
  for (const auto& [size, curve] : comparable_curves(table)) {
    const std::ptrdiff_t count = std::ssize(curve);
    for (std::ptrdiff_t i = 0; i < count && count > 4; ++i) {
      const std::ptrdiff_t first =
          std::clamp<std::ptrdiff_t>(i - kNeighbours / 2, 0, std::max<std::ptrdiff_t>(0, count - kNeighbours - 1));
      Curve others(curve.begin() + first, curve.begin() + std::min(count, first + kNeighbours + 1));
      others.erase(others.begin() + (i - first));
      const CurveValue expected = PolynomialFit(others, 2).at(curve[i].disorder);
      const double gap = std::abs(curve[i].value - expected.value);
      const auto [low, high] = std::ranges::minmax(others, {}, &CurveValue::value);
      misses.push_back(gap / std::hypot(curve[i].error, expected.error));
      suspects.push_back(
          {curve[i].disorder, size, misses.back(), (i == 0 || i + 1 == count) && gap < high.value - low.value});
    }
  }
  if (suspects.empty()) return {};
  // Where the parabolas miss most rows, it is they that are too stiff.
  std::ranges::nth_element(misses, misses.begin() + std::ssize(misses) / 2);
  std::erase_if(suspects, [least = traps::kSuspect * std::max(1.0, misses[misses.size() / 2])](const Suspect& each) {
    return !(each.miss > least);
  });
  std::ranges::sort(suspects, std::greater(), &Suspect::miss);
  suspects.resize(std::min(std::ssize(suspects), kMostSuspects));
  return suspects;
}

}  // namespace

std::optional<Block> find_outlier(const Table& table, const Families& families, const FitOptions& options) {
  if (table.rows() > table.blocks.size() || families.form->uses_boxes || table.has_unknown_errors())
    return std::nullopt;
  std::optional<Block> worst;
  double largest = traps::kOutlier;
  for (const Suspect& suspect : suspects_in(table)) {
    const Table rest = select(table, {.bad_point = {{suspect.disorder, suspect.size}}});
    const Selection window = choose_window(rest, families, options);
    if (!window.keeps_block(suspect.disorder, suspect.size)) continue;
    const std::optional<RoughFit> without = rough_fit(select(rest, window), families);
    constexpr int kLowOrder = 3;  // which can be trusted one step beyond its data
    if (!without || without->p < kFailingP || (suspect.is_doubtful && without->first_order > kLowOrder)) continue;
    const double rise = rough_fit(select(table, window), families).value_or(RoughFit{INFINITY}).score - without->score;
    if (!(rise > largest)) continue;
    largest = rise;
    worst = *std::ranges::find(table.blocks, std::pair(suspect.disorder, suspect.size),
                               [](const Block& block) { return std::pair(block.disorder, block.size); });
  }
  return worst;
}

}  // namespace mfss::fit
