// A matrix with nearly every second row eliminated beforehand.
//
// The leaves of a dissection are treated as dense, though most of their sites have no bond to each other. Such a "lone"
// site s is eliminated by itself: that subtracts H_as H_sb/(ε_s − shift) from the entries between all its neighbours a
// and b. The fronts then hold only the other sites, which saves many small fronts.
#pragma once

#include "host/solve/ordering.hpp"

namespace mfss {

struct Thinning {
  /// Of a whole dissection. If `hops_are_one`, the tables of the pattern's own entries stay empty.
  Thinning(const Dissection& tree, const HoppingPattern& pattern, bool hops_are_one);

  std::vector<int> kept_sites;  ///< the site of each row, in the order of elimination
  std::vector<int> lone_sites;
  HoppingPattern neighbours;      ///< of each lone site, as rows of the thinned matrix, rising
  std::vector<int> pair_entries;  ///< for each lone site in turn: the entries between two of its neighbours
  std::vector<int> bond_entries;  ///< those that have a hop of the matrix itself
  std::vector<int> neighbour_sources, bond_sources;  ///< the entries of the pattern that those hops are
  /// Of the thinned matrix. Its pattern has only the entries right of the diagonal.
  std::shared_ptr<const Ordering> ordering;
};

// These are built once, and shared.
std::shared_ptr<const Thinning> thinning_of(const Ordering& ordering);
std::shared_ptr<const Thinning> thinned_cubic_lattice(int size);

}  // namespace mfss
