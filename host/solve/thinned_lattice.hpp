// The cubic lattice with nearly every second site eliminated beforehand.
//
// The leaves of a dissection are treated as dense, though most of their sites have no bond to each other. Such a "lone"
// site s is eliminated by itself: that subtracts 1/(ε_s − shift) from the entries between all its six neighbours. The
// fronts then hold only the other sites, which saves many small fronts.
#pragma once

#include <array>

#include "host/solve/ordering.hpp"

namespace mfss {

struct ThinnedLattice {
  struct LoneSite {
    int site;
    std::array<int, 6> neighbours;  ///< as rows of the thinned matrix, rising
  };

  std::vector<int> kept_sites;  ///< the site of each row, in the order of elimination
  std::vector<LoneSite> lone_sites;
  std::vector<std::array<int, 15>> pair_entries;  ///< for each lone site: the entries between two of its neighbours
  std::vector<int> bond_entries;                  ///< those that have a hop of the lattice itself
  /// Of the thinned matrix. Its pattern has only the entries right of the diagonal.
  std::unique_ptr<Ordering> ordering;
};

/// Built once for each L, and shared.
std::shared_ptr<const ThinnedLattice> thinned_lattice(int size);

}  // namespace mfss
