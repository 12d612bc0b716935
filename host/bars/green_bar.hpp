// The Lyapunov exponents of any long sample, from the decay of its Green's function.
#pragma once

#include <functional>

#include "host/model/own_sample.hpp"

namespace mfss::bars {

struct GreenRequest {
  double energy = 0;
  int count = 1;       ///< of the exponents
  double dropped = 0;  ///< the length at the start that is not counted
  std::function<bool()> cancelled = {};
};

struct GreenExponents {
  /// Per unit length, and rising but for noise. There are fewer than were asked for if fewer channels get through.
  std::vector<double> values;
  double narrowest = 0;  ///< the x at which the last channel was lost
  double length = 0;     ///< that was counted
};

/// Throws std::invalid_argument, with the place, for a sample that is no bar, and Stopped if it is cancelled.
GreenExponents green_exponents(const Sample& sample, const GreenRequest& request);

/// The rows of its largest slice.
int widest_slice(const Sample& sample);

// Cuts a user's long sample into slices, of which each is coupled only to its two neighbours.

struct Slices {
  std::vector<int> rows;    ///< of the matrix that connect its two ends, by rising x
  std::vector<int> places;  ///< for each row of the matrix, where it stands in `rows`; −1 for the others
  std::vector<int> starts;  ///< of each slice in `rows`, and the end of the last
  std::vector<double> x;    ///< where each slice begins
  double typical_hop = 0;
};

/// Along the first axis of the positions. The slices are as thin as the hops allow. Throws std::invalid_argument, with
/// the place, if a hop reaches too far or the sample falls in two.
Slices cut_into_slices(const Sample& sample);

}  // namespace mfss::bars
