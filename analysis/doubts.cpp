#include "analysis/doubts.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

namespace mfss {

std::vector<std::string> doubts_about(const Store& store, const std::function<bool(GridPoint)>& is_used) {
  const auto count = [&](const std::map<GridPoint, IndexSet>& samples) {
    std::uint64_t sum = 0;
    for (const auto& [point, indices] : samples) sum += !is_used || is_used(point) ? indices.size() : 0;
    return sum;
  };
  std::vector<std::string> warnings;
  if (const std::uint64_t degenerate = count(store.degenerate()); degenerate > 0) {
    const std::uint64_t all = count(store.samples());
    warnings.push_back(fmt::format(
        "in {:.3g}% of the samples ({} of {}) the level is degenerate, so the moments are those of an arbitrary one of "
        "its states; choose an energy away from that level, or add a weak disorder that splits it",
        100.0 * static_cast<double>(degenerate) / static_cast<double>(all), degenerate, all));
  }
  std::set<int> sizes;
  for (const auto& [point, indices] : store.partly_filled()) {
    if (!is_used || is_used(point)) sizes.insert(point.size);
  }
  if (!sizes.empty()) {
    warnings.push_back(fmt::format(
        "the positions fill only a part of the lattice at L = {}, so λ = l/L and every exponent are off; scale them so "
        "that they reach from 0 to L along each axis",
        fmt::join(sizes, ", ")));
  }
  return warnings;
}

}  // namespace mfss
