// What the block iteration asks of a backend: operations on panels of sixteen vectors.
//
// A panel is a real matrix, stored line after line. A line holds one row of H, or two with Kramers pairs. Its entry
// 16·a + j is part a of vector j, where the `parts` are one real number, or the real and imaginary parts of those rows.
// The backends multiply panels as plain real matrices; panel_algebra.hpp makes complex numbers of the results.
#pragma once

#include <cstdint>
#include <vector>

namespace mfss {

/// So many right sides turn a solve into a matrix product, and fill the widest SIMD vector.
inline constexpr int kBlock = 16;

/// For fewer states, one vector at a time is quicker.
inline constexpr int kFewestStatesInBlock = 9;
/// For more, a factor in double precision pays unless the lattice is large: all states then come from one Krylov space.
inline constexpr int kMostStatesInSingle = 32;
inline constexpr int kMostStatesInBlock = 256;

/// A sample that defeats the block iteration is tried one vector at a time. For more states that would take hours.
inline constexpr int kMostStatesOneByOne = 24;

/// V stands for the `count` panels from `first` on, side by side, and n_j for `numbers`.
struct PanelOperation {
  enum class Kind : std::uint8_t {
    random,        ///< vector j of the target = start vector number `first` + j
    unit_vectors,  ///< vector j of the target = 1 in line `first` + j, if there is such a line
    solve,         ///< target = (H − shift)⁻¹ · source; they may be the same
    multiply,      ///< vector j of the target = (A − n_j) · that of the source
    weigh,         ///< target = S · source, for a matrix with an overlap S
    overlaps,      ///< the result: numbers = Vᵀ · source, row after row
    combine,       ///< target = V · numbers; the target may be one of V
    keep,          ///< finished state number `target` + j = vector j of the source, for j < `count`
  };

  Kind kind;
  int target = 0, source = 0;
  int first = 0, count = 0;
  std::vector<double> numbers = {};
};

namespace step {

/// The operations take place in order.
struct OnPanels {
  int slot = 0;
  std::vector<PanelOperation> operations;
};

}  // namespace step

constexpr int panels_for(int vectors) { return (vectors + kBlock - 1) / kBlock; }

/// The panels of a slot. It has three more, for the work.
struct PanelRoom {
  explicit constexpr PanelRoom(int states)
      : ritz(panels_for(states + states / 4) + 1),
        residuals(states <= 64 ? panels_for(states) : 4),
        basis(states <= kMostStatesInSingle ? panels_for(states * 13 / 5) + 9 : panels_for(states * 14 / 5) + 13) {}

  [[nodiscard]] constexpr int total() const { return ritz + residuals + basis + 3; }

  int ritz;       ///< the nearest Ritz vectors, which a restart keeps
  int residuals;  ///< that a round adds; more than one spare small eigenproblems
  int basis;      ///< with an exact factor, a Krylov space of this size holds all wanted states.
};

}  // namespace mfss
