// A bar of a built-in model: periodic across, with L^(d−1) sites a slice, and as long as one likes. A change of gauge
// has made every hop along it 1, which leaves those within a slice as random as they were.
#pragma once

#include <cstdlib>
#include <span>

#include "host/model/random.hpp"

namespace mfss {

/// In units of its width. Its start, which is not counted, then takes a twentieth of the time at a transition.
inline constexpr int kUsualBarLength = 400;
/// Of each bar, the smallest so many exponents are stored, under this name, as z = γL.
inline constexpr std::size_t kKeptExponents = 4;
inline constexpr const char* kLyapunovColumn = "lyapunov";
/// A bar that is not built in also has a column with a row for each sector: so many exponents, and then the bits of
/// bars::SectorExponents::unresolved, or NaN. Twice as many are kept, since they may come in pairs.
inline constexpr int kSectorExponents = 8;
inline constexpr const char* kSectorsColumn = "sectors";
/// Far beyond any band. One slice then cannot overflow.
inline constexpr double kLargestBarEnergy = 1e12;

/// The real numbers in a hop or an amplitude: it is real, complex, or a quaternion, which stands for a Kramers pair.
int parts_of(Symmetry symmetry);

/// Uniform in the unit disc. From such points come phases and elements of SU(2) without any sine, which would cost as
/// much as all the rest of a narrow bar (Marsaglia, Ann. Math. Stat. 43, 645).
struct DiscPoint {
  /// In the square round the disc. One with `square` ≥ 1 is passed over.
  static constexpr DiscPoint of(std::uint64_t bits) {
    const double x = (static_cast<std::int32_t>(bits) + 0.5) * 0x1p-31;
    const double y = (static_cast<std::int32_t>(bits >> 32U) + 0.5) * 0x1p-31;
    return {x, y, x * x + y * y};
  }

  double x, y, square;
};

class Bar {
 public:
  Bar(const SampleKey& key, double energy);

  /// For one slice: E − ε at each site x + L(y + …) and, unless all hops are 1, H from each site to its next neighbour,
  /// indexed [site][axis][part].
  void draw(std::uint64_t slice, std::span<double> diagonal, std::span<double> hops) const;
  /// The same for any processor. DiscPoints gives the points of a stream's words in turn, from a number on.
  template <typename DiscPoints, typename Numbers>
  MFSS_ANYWHERE void draw_with(std::uint64_t slice, Numbers diagonal, Numbers hops) const;

  int width, axes;  ///< of a slice
  int sites, parts;

 private:
  Distribution distribution_;
  double disorder_, energy_;
  RandomStream potential_, hopping_;
};

template <typename DiscPoints, typename Numbers>
MFSS_ANYWHERE void Bar::draw_with(std::uint64_t slice, Numbers diagonal, Numbers hops) const {
  const std::uint64_t first = slice << 28U;  // room for far more numbers than a slice that fits in memory takes
  for (int site = 0; site < sites; site += 8) {
    // 32 bits a site resolve a distribution far better than any length of bar does.
    const PhiloxCounter bits = potential_.bits(first + site / 8);
    std::array<Four, 2> energies{};
    for (std::size_t i = 0; i < 8; ++i)
      energies[i / 4][i % 4] = (static_cast<std::uint32_t>(bits[i % 4] >> i / 4 * 32) + 0.5) * 0x1p-32;
    energies = {site_energies(distribution_, disorder_, energies[0]),
                site_energies(distribution_, disorder_, energies[1])};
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
      hops[at] = (a.x * a.x - a.y * a.y) * scale;
      hops[at + 1] = 2 * a.x * a.y * scale;
    } else {
      const DiscPoint b = disc.next();
      const double scale = std::sqrt((1 - a.square) / b.square);
      hops[at] = a.x;
      hops[at + 1] = a.y;
      hops[at + 2] = b.x * scale;
      hops[at + 3] = b.y * scale;
    }
  }
}

}  // namespace mfss
