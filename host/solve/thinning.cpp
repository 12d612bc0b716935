#include "host/solve/thinning.hpp"

#include <algorithm>
#include <array>
#include <numeric>

namespace mfss {
namespace {

/// Thinned, a leaf of so many sites keeps up to 16 pivots, which is two SIMD vectors. Smaller and larger are slower.
constexpr int kLeafSites = 100;
/// A site with more has so many pairs of them that a front eliminates it faster.
constexpr std::size_t kMostNeighbours = 12;

/// The same order, with each small subtree as one leaf. Those fronts have no borders yet.
std::vector<Front> with_larger_leaves(const Dissection& tree) {
  std::vector<int> firsts(tree.fronts.size());  // of each front's subtree
  for (std::size_t f = 0; f < firsts.size(); ++f)
    firsts[f] = tree.fronts[f].children.empty() ? tree.fronts[f].first : firsts[tree.fronts[f].children.front()];
  std::vector<Front> fronts;
  const auto add = [&](const auto& self, int f) -> int {
    const Front& old = tree.fronts[f];
    const int end = old.first + old.pivots;
    Front front{.first = old.first, .pivots = old.pivots, .depth = old.depth, .apart = old.apart};
    if (old.depth > 0 && end - firsts[f] <= kLeafSites) {
      front = {.first = firsts[f], .pivots = end - firsts[f], .depth = old.depth};
    } else {
      for (const int child : old.children) front.children.push_back(self(self, child));
    }
    fronts.push_back(std::move(front));
    return static_cast<int>(fronts.size()) - 1;
  };
  add(add, static_cast<int>(tree.fronts.size()) - 1);
  return fronts;
}

/// Within a leaf the sites fall into two classes, by whether an even number of hops leads to them. Those of the larger
/// class are lone, as far as they have no bond to each other.
std::vector<bool> find_lone_sites(const std::vector<Front>& fronts, const Dissection& tree,
                                  const HoppingPattern& pattern) {
  std::vector<bool> is_lone(tree.site_at.size());
  std::vector<signed char> class_of(tree.site_at.size(), -1);
  for (const Front& leaf : fronts) {
    if (!leaf.children.empty() || leaf.depth == 0) continue;
    for (const int seed : std::span(tree.site_at).subspan(leaf.first, leaf.pivots)) {
      if (class_of[seed] >= 0) continue;
      std::array<std::vector<int>, 2> classes;
      std::vector<int> reached{seed};
      class_of[seed] = 0;
      for (std::size_t i = 0; i < reached.size(); ++i) {
        const int site = reached[i];
        classes[class_of[site] == 0 ? 0 : 1].push_back(site);
        for (const int other : pattern.neighbours_of(site)) {
          if (tree.position_of[other] >= leaf.first + leaf.pivots || class_of[other] >= 0) continue;
          class_of[other] = class_of[site] == 0 ? 1 : 0;
          reached.push_back(other);
        }
      }
      for (const int site : classes[classes[0].size() >= classes[1].size() ? 0 : 1]) {
        const std::span<const int> others = pattern.neighbours_of(site);
        is_lone[site] =
            others.size() <= kMostNeighbours && std::ranges::none_of(others, [&](int other) { return is_lone[other]; });
      }
    }
  }
  return is_lone;
}

/// The same tree without the lone sites, and without the leaves that held no others. The borders are left to be found.
Dissection without(const std::vector<Front>& fronts, const Dissection& tree, const std::vector<bool>& is_lone,
                   std::vector<int>& kept_sites) {
  Dissection thinned;
  std::vector<int> new_number(fronts.size(), -1);
  for (std::size_t f = 0; f < fronts.size(); ++f) {
    const Front& old = fronts[f];
    Front front{.first = static_cast<int>(kept_sites.size()), .depth = old.depth, .apart = old.apart};
    for (const int site : std::span(tree.site_at).subspan(old.first, old.pivots)) {
      if (!is_lone[site]) kept_sites.push_back(site);
    }
    front.pivots = static_cast<int>(kept_sites.size()) - front.first;
    for (const int child : old.children) {
      if (new_number[child] >= 0) front.children.push_back(new_number[child]);
    }
    if (front.pivots == 0 && old.children.empty()) continue;
    new_number[f] = static_cast<int>(thinned.fronts.size());
    thinned.fronts.push_back(std::move(front));
  }
  thinned.site_at.resize(kept_sites.size());
  std::iota(thinned.site_at.begin(), thinned.site_at.end(), 0);
  thinned.position_of = thinned.site_at;
  return thinned;
}

/// A row is coupled to its neighbours and, through a lone one, to that one's.
HoppingPattern thinned_pattern(const HoppingPattern& whole, const std::vector<int>& kept_sites,
                               const std::vector<int>& row_of) {
  HoppingPattern pattern;
  std::vector<int> later;
  for (int row = 0; row < std::ssize(kept_sites); ++row) {
    later.clear();
    for (const int other : whole.neighbours_of(kept_sites[row])) {
      later.push_back(row_of[other]);
      if (row_of[other] >= 0) continue;
      for (const int beyond : whole.neighbours_of(other)) later.push_back(row_of[beyond]);
    }
    std::erase_if(later, [&](int column) { return column <= row; });
    std::ranges::sort(later);
    std::ranges::unique_copy(later, std::back_inserter(pattern.columns));
    pattern.starts.push_back(static_cast<int>(pattern.columns.size()));
  }
  pattern.columns.shrink_to_fit();
  return pattern;
}

}  // namespace

Thinning::Thinning(const Dissection& tree, const HoppingPattern& pattern, bool hops_are_one) {
  const std::vector<Front> fronts = with_larger_leaves(tree);
  const std::vector<bool> is_lone = find_lone_sites(fronts, tree, pattern);
  Dissection rest = without(fronts, tree, is_lone, kept_sites);
  std::vector<int> row_of(is_lone.size(), -1);
  for (int row = 0; row < std::ssize(kept_sites); ++row) row_of[kept_sites[row]] = row;
  const auto thinned = std::make_shared<const HoppingPattern>(thinned_pattern(pattern, kept_sites, row_of));
  find_borders(rest, *thinned);

  const auto entry = [&](int row, int column) {
    const std::span<const int> columns = thinned->neighbours_of(row);
    return thinned->starts[row] + static_cast<int>(std::ranges::lower_bound(columns, column) - columns.begin());
  };
  std::vector<std::pair<int, int>> hops;  // the row, and the pattern's entry
  for (const int site : tree.site_at) {
    hops.clear();
    for (int own = pattern.starts[site]; own < pattern.starts[site + 1]; ++own) {
      if (row_of[pattern.columns[own]] > row_of[site]) hops.emplace_back(row_of[pattern.columns[own]], own);
    }
    std::ranges::sort(hops);
    for (std::size_t i = 0; i < hops.size(); ++i) {
      const auto [row, source] = hops[i];
      if (!hops_are_one) (is_lone[site] ? neighbour_sources : bond_sources).push_back(source);
      is_lone[site] ? neighbours.columns.push_back(row) : bond_entries.push_back(entry(row_of[site], row));
      for (std::size_t j = i + 1; j < hops.size() && is_lone[site]; ++j)
        pair_entries.push_back(entry(row, hops[j].first));
    }
    if (!is_lone[site]) continue;
    lone_sites.push_back(site);
    neighbours.starts.push_back(static_cast<int>(neighbours.columns.size()));
  }
  ordering = std::make_shared<Ordering>(thinned, std::move(rest));
}

std::shared_ptr<const Thinning> thinning_of(const Ordering& ordering) {
  return ordering.tables<Thinning>({}, [&] { return Thinning(*ordering.tree, *ordering.pattern, false); });
}

std::shared_ptr<const Thinning> thinned_cubic_lattice(int size) {
  static std::mutex mutex;
  static std::map<int, std::shared_ptr<const Thinning>> known;
  const std::scoped_lock lock(mutex);
  std::shared_ptr<const Thinning>& entry = known[size];
  if (entry) return entry;
  const HoppingPattern pattern = cubic_hopping(size);
  const Dissection whole = [&] {
    const Lattice lattice = hypercubic(size, 3);
    return dissect({pattern, lattice.positions, lattice.heights}, 1, kLeafSites);
  }();
  return entry = std::make_shared<Thinning>(whole, pattern, true);
}

}  // namespace mfss
