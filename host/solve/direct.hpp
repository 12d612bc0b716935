// The direct solver: Davidson's method in double precision, with a factorisation of H − E as its preconditioner.
// host/solve/README.md has more.
#pragma once

#include <functional>
#include <optional>

#include "host/solve/eigenproblem.hpp"
#include "host/solve/filter_backend.hpp"

namespace mfss {

enum class Precision : std::uint8_t { single, double_precision };

/// A pivot below this is raised to it. That changes one site's energy by as much, which the iteration undoes, and
/// bounds the growth of rounding errors with no search for pivots.
constexpr double smallest_pivot(Precision precision) { return precision == Precision::single ? 0x1p-9 : 0x1p-26; }

struct Factorised {
  bool done = false;                  ///< false if it was cancelled, or broke down
  std::optional<std::int64_t> below;  ///< the eigenvalues below the shift, where the backend can count them
};

/// The room that the solver needs in its backend's vectors, to find the `states` nearest states.
SlotShape direct_shape(int size, int states = 1);

}  // namespace mfss
