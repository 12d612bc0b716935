// What every eigensolver is asked, and what it answers.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "host/model/lattice.hpp"
#include "host/model/sparse_hamiltonian.hpp"

namespace mfss {

/// Find the eigenstates nearest `target`.
struct Eigenproblem {
  std::shared_ptr<const SparseHamiltonian> matrix;
  double target = 0;
  std::uint64_t id = 0;               ///< the caller's own; it comes back in the Solution
  Positions positions = {};           ///< of its rows, if they are known; they help to order them
  std::vector<int> vacant_rows = {};  ///< no state has any amplitude there
};

struct Level {
  double energy = 0;
  double residual = 0;  ///< ‖Hψ − Eψ‖ with ‖ψ‖ = 1
};

struct Solution {
  std::uint64_t id = 0;
  int slot = 0;                ///< where the backend holds the states
  bool converged = false;      ///< if not, the work limit was reached and there are no states
  std::vector<Level> levels;   ///< nearest first
  std::uint64_t products = 0;  ///< with H
  std::uint64_t solves = 0;    ///< with a factorisation of H
  bool degenerate = false;     ///< for a user's model: a level has other states, with other intensities
};

/// Feeds a solver with problems of one lattice size, and takes its answers.
class ProblemStream {
 public:
  virtual ~ProblemStream() = default;
  /// The next problem, or nothing once there are no more.
  virtual std::optional<Eigenproblem> next() = 0;
  /// The states stay in their slots until this call returns.
  virtual void finished(std::span<const Solution> solutions) = 0;
  /// Asked several times a second. If true, the solver returns and drops the problems it has begun.
  virtual bool cancelled() { return false; }
};

/// A state counts as found when its residual is below this: 2·10⁻¹¹, or more where rounding in H alone comes near it.
inline double residual_tolerance(double norm_of_h) { return norm_of_h > 1000 ? 2e-14 * norm_of_h : 2e-11; }

}  // namespace mfss
