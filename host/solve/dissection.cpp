#include "host/solve/dissection.hpp"

#include <algorithm>
#include <array>
#include <cstdint>
#include <map>
#include <mutex>
#include <numeric>
#include <ranges>
#include <span>
#include <tuple>
#include <utility>

#include "host/model/hamiltonian.hpp"

namespace mfss {
namespace {

using Sites = std::vector<int>;

/// Smaller pieces are not cut further: more fronts would cost more than the flops that they save.
constexpr std::size_t kLeafSites = 48;

class Dissector {
 public:
  explicit Dissector(int size)
      : result_{.size = size, .position_of = Sites(site_count(size))}, marks_(site_count(size)) {
    // A hop changes each height by one, so a plane of equal height separates.
    for (int site = 0; site < std::ssize(marks_); ++site) {
      const int x = site % size;
      const int y = site / size % size;
      const int z = site / size / size;
      heights_.push_back({(x + y - z + size) % size, (x - y + z + size) % size, (y + z - x + size) % size});
      neighbours_.push_back(neighbours(size, site));
    }
  }

  /// The three planes of height 0 open the torus. They end up nearly dense, and so make one front.
  Dissection run() {
    Sites all(marks_.size());
    std::iota(all.begin(), all.end(), 0);
    add_front(all, [&](int site) { return std::ranges::min(heights_[site]) == 0; }, 0);
    return std::move(result_);
  }

 private:
  /// Halves the longest direction. Cuts at even heights meet each other in fewer sites.
  int dissect(const Sites& sites, int depth) {
    std::size_t axis = 0;
    int cut = 0;
    int longest = -1;
    for (std::size_t each = 0; each < 3; ++each) {
      const auto [low, high] =
          std::ranges::minmax(sites | std::views::transform([&](int site) { return heights_[site][each]; }));
      if (high - low > longest) std::tie(axis, cut, longest) = std::tuple(each, (low + high + 1) / 4 * 2, high - low);
    }
    const auto on_cut = [&](int site) { return heights_[site][axis] == cut; };
    const bool leaf = sites.size() <= kLeafSites || std::ranges::none_of(sites, on_cut);
    return add_front(sites, [&](int site) { return leaf || on_cut(site); }, depth);
  }

  std::vector<Sites> components(const Sites& sites) {
    for (const int site : sites) marks_[site] = 1;
    std::vector<Sites> found;
    for (const int seed : sites) {
      if (std::exchange(marks_[seed], 0) == 0) continue;
      Sites& piece = found.emplace_back(1, seed);
      for (std::size_t i = 0; i < piece.size(); ++i) {
        for (const int other : neighbours_[piece[i]]) {
          if (std::exchange(marks_[other], 0) != 0) piece.push_back(other);
        }
      }
      std::ranges::sort(piece);
    }
    return found;
  }

  /// Orders the sites so that any run of them is compact in space, which gives the tiles of a front their low rank.
  void cluster(std::span<int> sites) const {
    if (sites.size() <= 16) return;
    const int size = result_.size;
    const auto extent = [&](int stride) {
      const auto [low, high] =
          std::ranges::minmax(sites | std::views::transform([&](int site) { return site / stride % size; }));
      return high - low;
    };
    const int stride = std::ranges::max({size * size, size, 1}, {}, extent);
    std::ranges::stable_sort(sites, {}, [&](int site) { return site / stride % size; });
    cluster(sites.first(sites.size() / 2));
    cluster(sites.subspan(sites.size() / 2));
  }

  /// The planes leave four large pieces, and a face between each two. The face between the first two shares no piece
  /// with that between the last two. Putting those faces first saves a seventh of the root's work. Returns
  /// Front::apart.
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
      for (const int other : neighbours_[site]) touched |= piece_of[other] == 0 ? kOther : piece_of[other];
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

  template <typename IsPivot>
  int add_front(const Sites& sites, IsPivot is_pivot, int depth) {
    Sites pivots;
    Sites rest;
    for (const int site : sites) (is_pivot(site) ? pivots : rest).push_back(site);
    Front front{.depth = depth};
    for (const Sites& piece : components(rest)) front.children.push_back(dissect(piece, depth + 1));
    if (depth == 0) front.apart = group_by_faces(pivots, components(rest));
    if (depth > 0 && !rest.empty()) cluster(pivots);
    front.first = static_cast<int>(result_.site_at.size());
    front.pivots = static_cast<int>(pivots.size());
    for (const int site : pivots) {
      result_.position_of[site] = static_cast<int>(result_.site_at.size());
      result_.site_at.push_back(site);
    }
    result_.fronts.push_back(std::move(front));
    if (depth == 0) find_borders();
    return static_cast<int>(result_.fronts.size()) - 1;
  }

  void find_borders() {
    for (Front& front : result_.fronts) {
      Sites& border = front.border;
      for (int position = front.first; position < front.first + front.pivots; ++position) {
        for (const int other : neighbours_[result_.site_at[position]]) border.push_back(result_.position_of[other]);
      }
      for (const int child : front.children)
        border.insert(border.end(), result_.fronts[child].border.begin(), result_.fronts[child].border.end());
      std::erase_if(border, [&](int position) { return position < front.first + front.pivots; });
      std::ranges::sort(border);
      border.erase(std::ranges::unique(border).begin(), border.end());
      border.shrink_to_fit();
    }
  }

  Dissection result_;
  std::vector<std::uint8_t> marks_;
  std::vector<std::array<int, 3>> heights_;
  std::vector<std::array<int, 6>> neighbours_;
};

}  // namespace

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
  if (!entry) entry = std::make_shared<Dissection>(Dissector(size).run());
  return entry;
}

}  // namespace mfss
