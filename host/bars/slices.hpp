// Cuts a user's long sample into slices, of which each is coupled only to its two neighbours.
#pragma once

#include "host/model/user_model.hpp"

namespace mfss::bars {

struct Slices {
  std::vector<int> rows;    ///< of the matrix that connect its two ends, by rising x
  std::vector<int> places;  ///< for each row of the matrix, where it stands in `rows`; −1 for the others
  std::vector<int> starts;  ///< of each slice in `rows`, and the end of the last
  std::vector<double> x;    ///< where each slice begins
  double typical_hop = 0;
};

/// Along the first axis of the positions. The slices are as thin as the hops allow. Throws std::invalid_argument, with
/// the place, if a hop reaches too far or the sample falls in two.
Slices cut_into_slices(const UserSample& sample);

}  // namespace mfss::bars
