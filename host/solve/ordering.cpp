#include "host/solve/ordering.hpp"

#include <algorithm>
#include <cmath>
#include <deque>
#include <map>
#include <mutex>
#include <numeric>
#include <ranges>
#include <utility>

#include "host/model/built_in.hpp"

namespace mfss {

int Front::row_of(int position) const {
  return position < first + pivots
             ? position - first
             : pivots + static_cast<int>(std::ranges::lower_bound(border, position) - border.begin());
}

std::vector<Hop> Dissection::hops(const Front& front) const {
  std::vector<Hop> found;
  for (int column = 0; column < front.pivots; ++column) {
    for (const int other : neighbours(size, site_at[front.first + column])) {
      if (position_of[other] > front.first + column) found.push_back({front.row_of(position_of[other]), column});
    }
  }
  return found;
}

double Dissection::flops() const {
  double sum = 0;
  for (const Front& front : fronts) {
    const double s = front.pivots;
    const double b = front.rows() - front.pivots;
    const double a = front.apart;
    sum += s * s * s / 3 + s * s * b + s * b * b - 2 * a * a * (s + b - a);
  }
  return sum;
}

std::shared_ptr<const Dissection> dissect(int size) {
  static std::mutex mutex;
  static std::map<int, std::shared_ptr<const Dissection>> known;
  const std::scoped_lock lock(mutex);
  std::shared_ptr<const Dissection>& entry = known[size];
  if (!entry) {
    const Lattice lattice = hypercubic(size, 3);
    Dissection tree = dissect({cubic_hopping(size), lattice.positions, lattice.heights});
    tree.size = size;
    entry = std::make_shared<Dissection>(std::move(tree));
  }
  return entry;
}

namespace {

using Sites = std::vector<int>;

constexpr std::size_t kMostPiecesOfALattice = 4;  // after one cut; more are the crumbs of a diluted one

class Dissector {
 public:
  Dissector(const SiteGraph& graph, int leaf_sites)
      : graph_(graph),
        separators_(graph),
        leaf_sites_(leaf_sites),
        result_{.position_of = Sites(graph.hopping.sites())},
        marks_(graph.hopping.sites()) {}

  Dissection run() {
    Sites all(marks_.size());
    std::iota(all.begin(), all.end(), 0);
    // The seams of a periodic lattice end up nearly dense, and so make one front. Any other graph may be in pieces
    // from the start; the largest then gives the root.
    add_front(
        all,
        graph_.heights.empty() ? pivots_of(std::ranges::max(components(all), {}, &Sites::size)) : separators_.seams(),
        0);
    find_borders(result_, graph_.hopping);
    return std::move(result_);
  }

 private:
  Sites pivots_of(const Sites& piece) {
    Sites separator = piece.size() <= leaf_sites_ ? Sites() : separators_.find(piece);
    return separator.empty() ? piece : separator;
  }

  std::vector<Sites> components(const Sites& sites) {
    for (const int site : sites) marks_[site] = 1;
    std::vector<Sites> found;
    for (const int seed : sites) {
      if (std::exchange(marks_[seed], 0) == 0) continue;
      Sites& piece = found.emplace_back(1, seed);
      for (std::size_t i = 0; i < piece.size(); ++i) {
        for (const int other : graph_.hopping.neighbours_of(piece[i])) {
          if (std::exchange(marks_[other], 0) != 0) piece.push_back(other);
        }
      }
      std::ranges::sort(piece);
    }
    return found;
  }

  /// An irregular graph can crumble into single sites, which are not worth a front each.
  [[nodiscard]] std::vector<Sites> with_small_ones_joined(std::vector<Sites> pieces) const {
    std::ranges::stable_sort(pieces, std::greater(), &Sites::size);
    std::vector<Sites> joined;
    for (Sites& piece : pieces) {
      if (joined.empty() || joined.back().size() + piece.size() > leaf_sites_ / 2) {
        joined.push_back(std::move(piece));
      } else {
        joined.back().insert(joined.back().end(), piece.begin(), piece.end());
        std::ranges::sort(joined.back());
      }
    }
    return joined;
  }

  /// Orders the sites so that any run of them is compact in space, which gives the tiles of a front their low rank.
  void cluster(std::span<int> sites) const {
    const Positions& positions = graph_.positions;
    if (sites.size() <= 16 || positions.dimension == 0) return;  // 16 is the widest SIMD vector
    const auto extent = [&](int axis) {
      const auto [low, high] =
          std::ranges::minmax(sites | std::views::transform([&](int site) { return positions.of(site, axis); }));
      return high - low;
    };
    const int axis = std::ranges::max(std::views::iota(0, positions.dimension) | std::views::reverse, {}, extent);
    std::ranges::stable_sort(sites, {}, [&](int site) { return positions.of(site, axis); });
    cluster(sites.first(sites.size() / 2));
    cluster(sites.subspan(sites.size() / 2));
  }

  /// In three dimensions the seams leave four large pieces, and a face between each two. The face between the first two
  /// shares no piece with that between the last two. Putting those faces first saves a seventh of the root's work.
  /// Returns Front::apart.
  int group_by_faces(Sites& pivots, std::vector<Sites> pieces) {
    constexpr unsigned kFirstFace = 0b0011, kSecondFace = 0b1100, kOther = 0b10000;
    std::ranges::stable_sort(pieces, std::greater(), &Sites::size);
    std::vector<unsigned> piece_of(marks_.size());
    for (std::size_t i = 0; i < pieces.size(); ++i) {
      for (const int site : pieces[i]) piece_of[site] = i < 4 ? 1U << i : kOther;
    }
    std::map<unsigned, Sites> faces;
    for (const int site : pivots) {
      unsigned touched = 0;
      for (const int other : graph_.hopping.neighbours_of(site))
        touched |= piece_of[other] == 0 ? kOther : piece_of[other];
      faces[touched].push_back(site);
    }
    for (auto& [face, sites] : faces) cluster(sites);
    const auto apart = std::min(std::ssize(faces[kFirstFace]), std::ssize(faces[kSecondFace])) / 16 * 16;
    pivots.clear();
    for (const unsigned face : {kFirstFace, kSecondFace}) {
      pivots.insert(pivots.end(), faces[face].begin(), faces[face].begin() + apart);
      faces[face].erase(faces[face].begin(), faces[face].begin() + apart);
    }
    for (const auto& [face, sites] : faces) pivots.insert(pivots.end(), sites.begin(), sites.end());
    return static_cast<int>(apart);
  }

  int add_front(const Sites& sites, Sites pivots, int depth) {
    Sites rest;
    std::ranges::set_difference(sites, pivots, std::back_inserter(rest));
    std::vector<Sites> pieces = components(rest);
    if (graph_.heights.empty() || pieces.size() > kMostPiecesOfALattice)
      pieces = with_small_ones_joined(std::move(pieces));
    Front front{.depth = depth};
    for (const Sites& piece : pieces) front.children.push_back(add_front(piece, pivots_of(piece), depth + 1));
    if (depth == 0 && !graph_.heights.empty()) {
      front.apart = group_by_faces(pivots, std::move(pieces));
    } else if (!rest.empty()) {
      cluster(pivots);
    }
    front.first = static_cast<int>(result_.site_at.size());
    front.pivots = static_cast<int>(pivots.size());
    for (const int site : pivots) {
      result_.position_of[site] = static_cast<int>(result_.site_at.size());
      result_.site_at.push_back(site);
    }
    result_.fronts.push_back(std::move(front));
    return static_cast<int>(result_.fronts.size()) - 1;
  }

  const SiteGraph& graph_;
  Separators separators_;
  std::size_t leaf_sites_;
  Dissection result_;
  std::vector<std::uint8_t> marks_;
};

/// Whether the planes of these heights cut the graph as they cut a periodic lattice: no hop skips one, and some hop
/// goes round each axis.
bool cuts_like_a_lattice(const SiteGraph& graph, int size) {
  const int dimension = graph.positions.dimension;
  std::vector<bool> goes_round(dimension);
  for (int site = 0; site < graph.hopping.sites(); ++site) {
    for (const int other : graph.hopping.neighbours_of(site)) {
      for (int axis = 0; axis < dimension; ++axis) {
        const int rise = std::abs(graph.heights[site * dimension + axis] - graph.heights[other * dimension + axis]);
        if (rise > 1 && rise < graph.steps * size - 1) return false;
        if (graph.positions.of(site, axis) - graph.positions.of(other, axis) > size / 2.0) goes_round[axis] = true;
      }
    }
  }
  return std::ranges::count(goes_round, true) == dimension;
}

/// On a lattice's diagonal planes, if the matrix has those, with its sites at whole or half cells.
Dissection dissect_any(const HoppingPattern& pattern, const Positions& positions) {
  constexpr int kSmallestSide = 6;  // of a lattice whose seams leave anything
  if (positions.dimension == 2 || positions.dimension == 3) {
    const auto [low, high] = std::ranges::minmax(positions.coordinates);
    for (int steps = 1; steps <= 2 && low >= 0 && high >= kSmallestSide - 1 && high < pattern.sites(); ++steps) {
      const int size = static_cast<int>(high) + 1;
      const std::vector<int> heights = heights_of(positions, size, steps);
      const SiteGraph graph{pattern, positions, heights, steps};
      const auto is_on_a_step = [&](double x) { return steps * x == std::round(steps * x); };
      if (std::ranges::all_of(positions.coordinates, is_on_a_step) && cuts_like_a_lattice(graph, size) &&
          !Separators(graph).seams().empty())
        return dissect(graph);
    }
  }
  return dissect({pattern, positions, {}});
}

/// Each site becomes so many consecutive rows.
Sites spread(const Sites& sites, int components) {
  Sites rows;
  rows.reserve(sites.size() * components);
  for (const int site : sites) {
    for (int component = 0; component < components; ++component) rows.push_back(site * components + component);
  }
  return rows;
}

}  // namespace

void find_borders(Dissection& tree, const HoppingPattern& hopping) {
  for (Front& front : tree.fronts) {
    Sites& border = front.border;
    for (int position = front.first; position < front.first + front.pivots; ++position) {
      for (const int other : hopping.neighbours_of(tree.site_at[position])) border.push_back(tree.position_of[other]);
    }
    for (const int child : front.children)
      border.insert(border.end(), tree.fronts[child].border.begin(), tree.fronts[child].border.end());
    std::erase_if(border, [&](int position) { return position < front.first + front.pivots; });
    std::ranges::sort(border);
    border.erase(std::ranges::unique(border).begin(), border.end());
    border.shrink_to_fit();
  }
}

Dissection dissect(const SiteGraph& graph, int components, int leaf_rows) {
  Dissection tree = Dissector(graph, leaf_rows / components).run();
  if (components == 1) return tree;
  tree.site_at = spread(tree.site_at, components);
  tree.position_of = spread(tree.position_of, components);
  for (Front& front : tree.fronts) {
    for (int* number : {&front.first, &front.pivots, &front.apart}) *number *= components;
    front.border = spread(front.border, components);
  }
  return tree;
}

std::shared_ptr<const Ordering> ordering_of(const std::shared_ptr<const Structure>& structure) {
  static std::mutex mutex;
  static std::map<std::shared_ptr<const Structure>, std::shared_ptr<const Ordering>> known;
  const std::scoped_lock lock(mutex);
  std::shared_ptr<const Ordering>& entry = known[structure];
  if (!entry) {
    const Lattice& lattice = structure->lattice;
    entry = std::make_shared<Ordering>(
        std::shared_ptr<const HoppingPattern>(structure, &structure->entries.pattern),
        dissect({BondEntries(lattice, 1).pattern, lattice.positions, lattice.heights}, structure->components));
  }
  return entry;
}

std::shared_ptr<const Ordering> ordering_of(const std::shared_ptr<const HoppingPattern>& pattern,
                                            const Positions& positions) {
  constexpr std::size_t kRemembered = 16;  // enough for all sizes of a campaign
  static std::mutex mutex;
  static std::deque<std::pair<Positions, std::shared_ptr<const Ordering>>> recent;
  {
    const std::scoped_lock lock(mutex);
    for (const auto& [own_positions, ordering] : recent) {
      if (*ordering->pattern == *pattern && own_positions == positions) return ordering;
    }
  }
  const auto ordering = std::make_shared<const Ordering>(pattern, dissect_any(*pattern, positions));
  const std::scoped_lock lock(mutex);
  // A model whose pattern changes from sample to sample should not fill the memory with orderings of one size.
  std::erase_if(recent, [&](const auto& old) {
    return std::abs(old.second->pattern->sites() - pattern->sites()) <= pattern->sites() / 20;
  });
  recent.emplace_front(positions, ordering);
  if (recent.size() > kRemembered) recent.pop_back();
  return ordering;
}

}  // namespace mfss
