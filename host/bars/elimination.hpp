// A walk for any bar, whatever its hops. It keeps a basis of the solutions so far, and imposes one slice's equations
// after another, with pivoting, so that it meets no pole. A few tracers, which are combinations of amplitudes far
// behind, decay with the smallest exponents.
#pragma once

#include <memory>

#include "host/bars/equations.hpp"
#include "host/bars/walk.hpp"

namespace mfss::bars {

/// It throws std::invalid_argument if the energy is that of a state which is confined to a few slices. A stretch has
/// fewer logarithms than there were tracers if fewer channels get through.
class Elimination : public Walk {
 public:
  /// With `has_twins`, a second set of tracers goes along from another start.
  static std::unique_ptr<Elimination> of(const Equations& equations, int sector, int tracers, bool has_twins,
                                         Cancelled cancelled);

  /// Bit k is set if, since the last call, the twins have disagreed about the span of the slowest k + 1 solutions. The
  /// exponents k and k + 1 are then equal, or the bar is too short to tell them apart.
  virtual std::uint32_t take_disagreements() = 0;
  /// The x at which the last channel was lost.
  [[nodiscard]] virtual double narrowest() const = 0;
};

}  // namespace mfss::bars
