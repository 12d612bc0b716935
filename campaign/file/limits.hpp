// What a campaign file and `mfss bench` may ask for.
#pragma once

#include "host/base/errors.hpp"
#include "host/model/models.hpp"

namespace mfss {

inline constexpr std::int64_t kMostStates = 256;  ///< of a sample

/// The solver needs a few states to spare.
inline void require_room_for_states(const std::string& label, int states, int size, int dimension) {
  if (std::cmp_greater(states + 3, cells_of(size, dimension)))
    throw bad_input("{}: {} is too many for the lattice with L = {}", labelled(label), states, size);
}

}  // namespace mfss
