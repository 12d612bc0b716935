#include "host/model/bar.hpp"

#include <stdexcept>

#include "host/model/lattice.hpp"

namespace mfss {
namespace {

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
        points_[held_] = DiscPoint::of(bits);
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
  draw_with<DiscPoints>(slice, diagonal.data(), hops.data());
}

}  // namespace mfss
