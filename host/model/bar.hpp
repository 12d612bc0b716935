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

class Bar {
 public:
  Bar(const SampleKey& key, double energy);

  /// For one slice: E − ε at each site x + L(y + …) and, unless all hops are 1, H from each site to its next neighbour,
  /// indexed [site][axis][part].
  void draw(std::uint64_t slice, std::span<double> diagonal, std::span<double> hops) const;

  int width, axes;  ///< of a slice
  int sites, parts;

 private:
  Distribution distribution_;
  double disorder_, energy_;
  RandomStream potential_, hopping_;
};

}  // namespace mfss
