#include "host/solve/thinned_lattice.hpp"

#include <algorithm>
#include <numeric>

namespace mfss {
namespace {

/// A leaf is connected, and lies within the seams, so its sites fall into two classes with no bond inside either. Those
/// of the larger class are lone.
std::vector<bool> find_lone_sites(const Dissection& tree, int size) {
  std::vector<bool> is_lone(tree.site_at.size());
  std::vector<signed char> class_of(tree.site_at.size(), -1);
  for (const Front& leaf : tree.fronts) {
    if (!leaf.children.empty() || leaf.depth == 0) continue;
    std::array<std::vector<int>, 2> classes;
    std::vector<int> reached{tree.site_at[leaf.first]};
    class_of[reached[0]] = 0;
    for (std::size_t i = 0; i < reached.size(); ++i) {
      const int site = reached[i];
      classes[class_of[site] == 0 ? 0 : 1].push_back(site);
      for (const int other : neighbours(size, site)) {
        if (tree.position_of[other] >= leaf.first + leaf.pivots || class_of[other] >= 0) continue;
        class_of[other] = class_of[site] == 0 ? 1 : 0;
        reached.push_back(other);
      }
    }
    for (const int site : classes[classes[0].size() >= classes[1].size() ? 0 : 1]) is_lone[site] = true;
  }
  return is_lone;
}

/// The same tree without the lone sites, and without the leaves that held no others. The borders are left to be found.
Dissection without(const Dissection& tree, const std::vector<bool>& is_lone, std::vector<int>& kept_sites) {
  Dissection thinned;
  std::vector<int> new_number(tree.fronts.size(), -1);
  for (std::size_t f = 0; f < tree.fronts.size(); ++f) {
    const Front& old = tree.fronts[f];
    Front front{.first = static_cast<int>(kept_sites.size()), .depth = old.depth, .apart = old.apart};
    for (const int site : std::span(tree.site_at).subspan(old.first, old.pivots)) {
      if (!is_lone[site]) kept_sites.push_back(site);
    }
    front.pivots = static_cast<int>(kept_sites.size()) - front.first;
    for (const int child : old.children) {
      if (new_number[child] >= 0) front.children.push_back(new_number[child]);
    }
    if (front.pivots == 0) continue;
    new_number[f] = static_cast<int>(thinned.fronts.size());
    thinned.fronts.push_back(std::move(front));
  }
  thinned.site_at.resize(kept_sites.size());
  std::iota(thinned.site_at.begin(), thinned.site_at.end(), 0);
  thinned.position_of = thinned.site_at;
  return thinned;
}

/// A row is coupled to its neighbours and, through a lone one, to that one's.
HoppingPattern thinned_pattern(int size, const std::vector<int>& kept_sites, const std::vector<int>& row_of) {
  HoppingPattern pattern;
  for (int row = 0; row < std::ssize(kept_sites); ++row) {
    std::vector<int> later;
    for (const int other : neighbours(size, kept_sites[row])) {
      later.push_back(row_of[other]);
      if (row_of[other] >= 0) continue;
      for (const int beyond : neighbours(size, other)) later.push_back(row_of[beyond]);
    }
    std::erase_if(later, [&](int column) { return column <= row; });
    std::ranges::sort(later);
    std::ranges::unique_copy(later, std::back_inserter(pattern.columns));
    pattern.starts.push_back(static_cast<int>(pattern.columns.size()));
  }
  pattern.columns.shrink_to_fit();
  return pattern;
}

ThinnedLattice thin(int size) {
  // Thinned, a leaf of so many sites keeps up to 16 pivots, which is two SIMD vectors. Smaller and larger are slower.
  constexpr int kLeafSites = 100;
  const Dissection whole = [&] {
    const Lattice lattice = hypercubic(size, 3);
    return dissect({cubic_hopping(size), lattice.positions, lattice.heights}, 1, kLeafSites);
  }();
  ThinnedLattice thinned;
  const std::vector<bool> is_lone = find_lone_sites(whole, size);
  Dissection tree = without(whole, is_lone, thinned.kept_sites);
  std::vector<int> row_of(is_lone.size(), -1);
  for (int row = 0; row < std::ssize(thinned.kept_sites); ++row) row_of[thinned.kept_sites[row]] = row;
  const auto pattern = std::make_shared<const HoppingPattern>(thinned_pattern(size, thinned.kept_sites, row_of));
  find_borders(tree, *pattern);

  const auto entry = [&](int row, int column) {
    const std::span<const int> columns = pattern->neighbours_of(row);
    return pattern->starts[row] + static_cast<int>(std::ranges::lower_bound(columns, column) - columns.begin());
  };
  for (const int site : whole.site_at) {
    std::array<int, 6> rows = neighbours(size, site);
    for (int& other : rows) other = row_of[other];
    std::ranges::sort(rows);
    if (is_lone[site]) {
      thinned.lone_sites.push_back({site, rows});
      int* next = thinned.pair_entries.emplace_back().data();
      for (std::size_t i = 0; i < rows.size(); ++i) {
        for (std::size_t j = i + 1; j < rows.size(); ++j) *next++ = entry(rows[i], rows[j]);
      }
    }
    for (const int other : rows) {
      if (!is_lone[site] && other > row_of[site]) thinned.bond_entries.push_back(entry(row_of[site], other));
    }
  }
  thinned.ordering = std::make_unique<Ordering>(pattern, std::move(tree));
  return thinned;
}

}  // namespace

std::shared_ptr<const ThinnedLattice> thinned_lattice(int size) {
  static std::mutex mutex;
  static std::map<int, std::shared_ptr<const ThinnedLattice>> known;
  const std::scoped_lock lock(mutex);
  std::shared_ptr<const ThinnedLattice>& entry = known[size];
  if (!entry) entry = std::make_shared<ThinnedLattice>(thin(size));
  return entry;
}

}  // namespace mfss
