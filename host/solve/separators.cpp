#include "host/solve/separators.hpp"

#include <metis.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <mutex>
#include <ranges>
#include <stdexcept>

namespace mfss {
namespace {

/// The axes, and the diagonals of a cube.
std::vector<std::vector<double>> cut_directions(int dimension) {
  std::vector<std::vector<double>> directions;
  for (int axis = 0; axis < dimension; ++axis) directions.emplace_back(dimension, 0.0)[axis] = 1;
  for (unsigned signs = 0; dimension > 1 && signs < 1U << (dimension - 1U); ++signs) {
    std::vector<double>& diagonal = directions.emplace_back();
    for (int axis = 0; axis < dimension; ++axis) diagonal.push_back((signs >> axis & 1U) == 0 ? 1 : -1);
  }
  return directions;
}

/// Halves the piece by a plane, and takes the sites on one side that have a bond to the other. Bonds round a periodic
/// boundary are so cut too. Of several planes it keeps the one that needs the fewest sites.
std::vector<int> by_positions(const std::vector<int>& piece, const HoppingPattern& bonds, const Positions& positions) {
  std::vector<int> best;
  for (const std::vector<double>& direction : cut_directions(positions.dimension)) {
    std::vector<double> along(piece.size());
    for (std::size_t i = 0; i < piece.size(); ++i) {
      for (int axis = 0; axis < positions.dimension; ++axis) along[i] += direction[axis] * positions.of(piece[i], axis);
    }
    std::vector<double> sorted = along;
    std::ranges::nth_element(sorted, sorted.begin() + std::ssize(sorted) / 2);
    const double middle = sorted[sorted.size() / 2];
    // If many sites lie in the plane, a side with under a quarter is too small to be worth a cut.
    if (4 * std::ranges::count_if(along, [&](double x) { return x < middle; }) < std::ssize(piece)) continue;
    std::array<std::vector<int>, 2> sides;
    for (int i = 0; i < bonds.sites(); ++i) {
      const bool is_below = along[i] < middle;
      const auto crosses = [&](int other) { return (along[other] < middle) != is_below; };
      if (std::any_of(bonds.columns.begin() + bonds.starts[i], bonds.columns.begin() + bonds.starts[i + 1], crosses))
        sides[is_below ? 1 : 0].push_back(piece[i]);
    }
    for (std::vector<int>& side : sides) {
      if (best.empty() || side.size() < best.size()) best = std::move(side);
    }
  }
  return best;
}

/// The number of hops from `start` to each site of a connected graph, and the sites in the order of that.
std::pair<std::vector<int>, std::vector<int>> distances_from(int start, const HoppingPattern& bonds) {
  std::vector<int> distances(bonds.sites(), -1);
  std::vector<int> order{start};
  order.reserve(bonds.sites());
  distances[start] = 0;
  for (std::size_t i = 0; i < order.size(); ++i) {
    for (const int other : bonds.neighbours_of(order[i])) {
      if (distances[other] >= 0) continue;
      distances[other] = distances[order[i]] + 1;
      order.push_back(other);
    }
  }
  return {std::move(distances), std::move(order)};
}

/// The sites at one distance from a far end of the piece, chosen to halve it. On a lattice they lie on diagonal planes.
std::vector<int> by_distances(const std::vector<int>& piece, const HoppingPattern& bonds) {
  const auto [distances, order] = distances_from(distances_from(0, bonds).second.back(), bonds);
  const int cut = distances[order[order.size() / 2]];
  std::vector<int> separator;
  for (int i = 0; i < bonds.sites(); ++i) {
    if (distances[i] == cut &&
        std::ranges::any_of(bonds.neighbours_of(i), [&](int other) { return distances[other] > cut; }))
      separator.push_back(piece[i]);
  }
  return separator;
}

std::vector<int> by_metis(const std::vector<int>& piece, const HoppingPattern& bonds) {
  std::vector<idx_t> starts(bonds.starts.begin(), bonds.starts.end());
  std::vector<idx_t> columns(bonds.columns.begin(), bonds.columns.end());
  std::vector<idx_t> part(piece.size());
  idx_t sites = bonds.sites();
  idx_t found = 0;
  std::array<idx_t, METIS_NOPTIONS> options{};
  METIS_SetDefaultOptions(options.data());
  {
    static std::mutex mutex;  // METIS has one random generator, and the result must not depend on other threads
    const std::scoped_lock lock(mutex);
    if (METIS_ComputeVertexSeparator(&sites, starts.data(), columns.data(), nullptr, options.data(), &found,
                                     part.data()) != METIS_OK)
      throw std::runtime_error("METIS could not order the matrix");
  }
  constexpr idx_t kSeparator = 2;  // the two sides are 0 and 1
  std::vector<int> separator;
  for (std::size_t i = 0; i < piece.size(); ++i) {
    if (part[i] == kSeparator) separator.push_back(piece[i]);
  }
  return separator;
}

}  // namespace

std::vector<int> Separators::find(const std::vector<int>& piece) {
  if (!graph_.heights.empty()) {
    // A plane can miss a thin piece, or hold all of one that has many rows at each place.
    if (std::vector<int> plane = by_heights(piece); !plane.empty() && 2 * plane.size() < piece.size()) return plane;
  }
  const HoppingPattern bonds = bonds_within(piece);
  std::vector<int> best;
  const auto consider = [&](std::vector<int> separator) {
    // With a separator of half the sites, the factor is as good as dense anyway.
    const bool is_useful = !separator.empty() && 2 * separator.size() < piece.size();
    if (is_useful && (best.empty() || separator.size() < best.size())) best = std::move(separator);
  };
  consider(by_distances(piece, bonds));
  consider(by_positions(piece, bonds, graph_.positions));
  // METIS takes longer than factorising a small piece, unless that cuts worse than a periodic cubic lattice does.
  constexpr std::size_t kSmallPiece = 10'000;
  const bool is_good_enough =
      graph_.positions.dimension > 0 ||
      (piece.size() <= kSmallPiece && static_cast<double>(best.size()) <= 2 * std::pow(piece.size(), 2.0 / 3));
  if (best.empty() || !is_good_enough) consider(by_metis(piece, bonds));
  return best;
}

std::vector<int> Separators::seams() const {
  const int dimension = graph_.positions.dimension;
  std::vector<int> sites;
  for (int site = 0; site < graph_.hopping.sites(); ++site) {
    const auto is_on_seam = [&](int axis) {
      const auto is_behind = [&](int other) { return height(other, axis) != 1; };
      return height(site, axis) == 0 && std::ranges::any_of(graph_.hopping.neighbours_of(site), is_behind);
    };
    if (std::ranges::any_of(std::views::iota(0, dimension), is_on_seam)) sites.push_back(site);
  }
  return sites;
}

/// Halves the longest direction. Cuts at even heights meet each other in fewer sites.
std::vector<int> Separators::by_heights(const std::vector<int>& piece) const {
  const int dimension = graph_.positions.dimension;
  int axis = 0;
  int cut = 0;
  int longest = -1;
  for (int each = 0; each < dimension; ++each) {
    const auto [low, high] = std::ranges::minmax(
        piece | std::views::transform([&](int site) { return graph_.heights[site * dimension + each]; }));
    if (high - low > longest)
      std::tie(axis, cut, longest) =
          std::tuple(each, (low + high + graph_.steps) / (4 * graph_.steps) * 2 * graph_.steps, high - low);
  }
  std::vector<int> separator;
  // In a diluted lattice, a site with no hop to one side may as well belong to the other.
  std::ranges::copy_if(piece, std::back_inserter(separator), [&](int site) {
    const auto leads_to_other_than = [&](int level) {
      return std::ranges::any_of(graph_.hopping.neighbours_of(site),
                                 [&](int other) { return height(other, axis) != level; });
    };
    return height(site, axis) == cut && leads_to_other_than(cut - 1) && leads_to_other_than(cut + 1);
  });
  return separator;
}

HoppingPattern Separators::bonds_within(const std::vector<int>& piece) {
  for (int i = 0; i < std::ssize(piece); ++i) number_in_piece_[piece[i]] = i;
  HoppingPattern bonds;
  for (const int site : piece) {
    for (const int other : graph_.hopping.neighbours_of(site)) {
      if (number_in_piece_[other] >= 0) bonds.columns.push_back(number_in_piece_[other]);
    }
    bonds.starts.push_back(static_cast<int>(bonds.columns.size()));
  }
  for (const int site : piece) number_in_piece_[site] = -1;
  return bonds;
}

}  // namespace mfss
