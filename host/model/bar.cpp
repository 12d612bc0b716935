#include "host/model/bar.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "host/model/lattice.hpp"

namespace mfss {
namespace {

struct DiscPoint {
  double x, y, square;
};

/// Points that are uniform in the unit disc. From them come phases and elements of SU(2) without any sine, which would
/// cost as much as all the rest of a narrow bar (Marsaglia, Ann. Math. Stat. 43, 645).
class DiscPoints {
 public:
  DiscPoints(const RandomStream& stream, std::uint64_t first) : stream_(stream), number_(first) {}

  DiscPoint next() {
    while (taken_ == held_) refill();
    return points_[taken_++];
  }

 private:
  void refill() {
    taken_ = held_ = 0;
    for (int block = 0; block < kBlocks; ++block) {
      for (const std::uint64_t bits : stream_.bits(number_++)) {
        const double x = (static_cast<std::int32_t>(bits) + 0.5) * 0x1p-31;
        const double y = (static_cast<std::int32_t>(bits >> 32U) + 0.5) * 0x1p-31;
        points_[held_] = {x, y, x * x + y * y};
        held_ += points_[held_].square < 1 ? 1 : 0;  // no branch that could be guessed wrong
      }
    }
  }

  static constexpr int kBlocks = 4;
  const RandomStream& stream_;
  std::uint64_t number_;
  std::array<DiscPoint, 4 * kBlocks> points_{};
  int taken_ = 0, held_ = 0;
};

}  // namespace

int parts_of(Symmetry symmetry) {
  switch (symmetry) {
    case Symmetry::orthogonal:
      return 1;
    case Symmetry::unitary:
      return 2;
    case Symmetry::symplectic:
      return 4;
  }
  throw std::invalid_argument("this model has no bars");
}

Bar::Bar(const SampleKey& key, double energy)
    : width(key.size),
      axes(key.dimension - 1),
      sites(static_cast<int>(cells_of(width, axes))),
      parts(parts_of(key.symmetry)),
      distribution_(key.distribution),
      disorder_(canonical_disorder(key.disorder)),
      energy_(energy),
      potential_(key, RandomStream::Purpose::bar_potential),
      hopping_(key, RandomStream::Purpose::bar_hopping) {}

[[gnu::flatten]] void Bar::draw(std::uint64_t slice, std::span<double> diagonal, std::span<double> hops) const {
  const std::uint64_t first = slice << 28U;  // room for far more numbers than a slice that fits in memory takes
  for (int site = 0; site < sites; site += 8) {
    // 32 bits a site resolve a distribution far better than any length of bar does.
    const PhiloxCounter bits = potential_.bits(first + site / 8);
    std::array<Four, 2> energies{};
    for (std::size_t i = 0; i < 8; ++i)
      energies[i / 4][i % 4] = (static_cast<std::uint32_t>(bits[i % 4] >> i / 4 * 32) + 0.5) * 0x1p-32;
    for (Four& four : energies) four = site_energies(distribution_, disorder_, four);
    for (int i = 0; i < 8; ++i) {
      if (site + i < sites) diagonal[site + i] = energy_ - energies[i / 4][i % 4];
    }
  }
  if (parts == 1) return;
  DiscPoints disc(hopping_, first);
  for (int at = 0; at < sites * axes * parts; at += parts) {
    const DiscPoint a = disc.next();
    if (parts == 2) {  // twice the angle of the point
      const double scale = 1 / a.square;
      std::ranges::copy(std::array{(a.x * a.x - a.y * a.y) * scale, 2 * a.x * a.y * scale}, &hops[at]);
    } else {
      const DiscPoint b = disc.next();
      const double scale = std::sqrt((1 - a.square) / b.square);
      std::ranges::copy(std::array{a.x, a.y, b.x * scale, b.y * scale}, &hops[at]);
    }
  }
}

}  // namespace mfss
