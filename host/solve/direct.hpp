// The direct solver: Davidson's method in double precision, with a factorisation of H − E as its preconditioner.
// docs/methods.md explains it.
#pragma once

#include <functional>
#include <optional>

#include "host/solve/filter_backend.hpp"
#include "host/solve/problem.hpp"

namespace mfss {

enum class Precision : std::uint8_t { single, double_precision, twofold = double_precision /* the released name */ };

/// A pivot below this is raised to it. That changes one site's energy by as much, which the iteration undoes, and
/// bounds the growth of rounding errors with no search for pivots.
constexpr double smallest_pivot(Precision precision) { return precision == Precision::single ? 0x1p-9 : 0x1p-26; }

struct Factorised {
  bool done = false;                  ///< false if it was cancelled, or broke down
  std::optional<std::int64_t> below;  ///< the eigenvalues below the shift, where the backend can count them
};

/// The room that the solver needs in its backend's vectors, to find the `states` nearest states.
SlotShape direct_shape(int size, int states = 1);

// The rest is deprecated, and defined in compat.

/// One sample at a time. To the vector operations of the filter, in slot 0, it adds a factorisation.
class DirectBackend {
 public:
  virtual ~DirectBackend() = default;

  virtual FilterBackend& vectors() = 0;
  /// Of H − shift. `cancelled` is asked every second or more often.
  virtual Factorised factorise(std::span<const double> potential, double shift,
                               const std::function<bool()>& cancelled) = 0;
  /// x = (H − shift)⁻¹r by the factorisation, up to a scale. r is the residual Ax − energy·x, or without one x itself.
  virtual void precondition(std::optional<double> energy) = 0;
  /// The overlaps of Ax with the first `count` basis vectors. Destroys x.
  virtual std::vector<double> project(int count) = 0;
};

void solve_directly(DirectBackend& backend, ProblemStream& stream);

}  // namespace mfss
