// The Lyapunov exponents of any long sample, from the decay of its Green's function.
#pragma once

#include <functional>

#include "host/model/user_model.hpp"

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
GreenExponents green_exponents(const UserSample& sample, const GreenRequest& request);

/// The rows of its largest slice.
int widest_slice(const UserSample& sample);

}  // namespace mfss::bars
