#include "compat/cuda/front_plan.hpp"

#include <algorithm>
#include <array>
#include <map>
#include <mutex>
#include <numeric>
#include <tuple>

#include "host/solve/dissection.hpp"

namespace mfss::cuda {
namespace {

FrontPlan make_plan(int size, FrontLimits limits) {
  const Dissection tree = with_narrow_fronts(*dissect(size), limits.piece);
  std::vector<int> order(tree.fronts.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(
      order, {}, [&](int f) { return std::pair(-tree.fronts[f].depth, tree.fronts[f].pivots > limits.small); });

  FrontPlan plan{.site_at = tree.site_at};
  for (const int f : order)
    plan.tables.insert(plan.tables.end(), tree.fronts[f].border.begin(), tree.fronts[f].border.end());
  std::vector<int> number_of(order.size());
  std::array<std::size_t, 2> halves{};
  std::size_t used = 0;
  for (const int f : order) {
    const Front& front = tree.fronts[f];
    number_of[f] = static_cast<int>(plan.fronts.size());
    if (plan.fronts.empty() || tree.fronts[order[plan.fronts.size() - 1]].depth != front.depth) {
      plan.levels.push_back({number_of[f]});
      used = 0;
    }
    FrontPlan::Level& level = plan.levels.back();
    level = {level.first, level.small + (front.pivots <= limits.small ? 1 : 0), level.count + 1,
             std::max(level.most_rows, front.rows()), std::max(level.most_pivots, front.pivots)};

    const std::vector<Hop> hops = tree.hops(front);
    const auto rows = static_cast<std::size_t>(front.rows());
    plan.fronts.push_back({front.first, front.pivots, front.rows(), static_cast<int>(plan.children.size()),
                           static_cast<int>(front.children.size()), static_cast<int>(plan.hops.size() / 2),
                           static_cast<int>(hops.size()), used, plan.factor_length, plan.border_length});
    for (const auto [row, column] : hops) plan.hops.insert(plan.hops.end(), {row, column});
    for (const int child : front.children) {
      plan.children.push_back({number_of[child], plan.tables.size()});
      plan.tables.resize(plan.tables.size() + rows, -1);
      const std::vector<int>& border = tree.fronts[child].border;
      for (int i = 0; i < std::ssize(border); ++i) plan.tables[plan.children.back().rows + front.row_of(border[i])] = i;
    }
    used += rows * rows;
    halves[front.depth % 2] = std::max(halves[front.depth % 2], used);
    plan.factor_length += rows * front.pivots;
    plan.border_length += front.border.size();
  }
  for (const int f : order) plan.fronts[number_of[f]].matrix += tree.fronts[f].depth % 2 * halves[0];
  plan.work_length = halves[0] + halves[1];
  return plan;
}

}  // namespace

std::shared_ptr<const FrontPlan> FrontPlan::of(int size, FrontLimits limits) {
  static std::mutex mutex;
  static std::map<std::tuple<int, int, int>, std::shared_ptr<const FrontPlan>> known;
  const std::scoped_lock lock(mutex);
  auto& entry = known[{size, limits.small, limits.piece}];
  if (!entry) entry = std::make_shared<FrontPlan>(make_plan(size, limits));
  return entry;
}

}  // namespace mfss::cuda
