// What Davidson's method asks of a CPU or a GPU: whole steps, for a batch of samples.
//
// A backend has slots, each for one sample. A slot holds A = H − target, a factorisation of H − shift, an orthonormal
// basis V, the finished states, and the residual of the state that was evaluated last. An operation takes at most one
// request for each slot, and its result for a slot depends on that slot alone.
//
// Scalar is double or std::complex<double>. With Kramers pairs, each basis vector v stands for two, v and its time
// reverse Tv. Counts and shapes are then of pairs, while coefficients and columns have an entry for each of the two.
#pragma once

#include "host/model/sparse_hamiltonian.hpp"
#include "host/solve/direct.hpp"
#include "host/solve/panels.hpp"

namespace mfss {
namespace step {

struct Factorise {
  int slot = 0;
  std::span<const double> potential;
  double target = 0, shift = 0;
  bool new_sample = true;                     ///< if not, only the shift differs from the slot's last request
  const SparseHamiltonian* matrix = nullptr;  ///< whose diagonal `potential` is
  Factorised result;
};

/// Applies the factorisation's inverse to a normalised vector, and makes of that basis vector number `count`.
template <typename Scalar>
struct ExpandOf {
  int slot = 0;
  int count = 0;
  std::optional<Level> unfinished;  ///< the slot's last evaluation, whose residual is the vector
  std::uint32_t seed = 0;           ///< otherwise, the number of the start vector that is
  double norm = 0;                  ///< result: of the part that is orthogonal to the basis; if 0, nothing was added
  std::vector<Scalar> column;       ///< result: the new column of VᵀAV, down to the diagonal
};

/// Keeps V·coefficients, normalised, as finished state number `state`.
template <typename Scalar>
struct EvaluateOf {
  int slot = 0;
  std::span<const Scalar> coefficients;
  int state = 0;
  Level result;  ///< with A
};

/// Replaces the basis by these combinations of it, made orthonormal. The places after the basis are free for the work.
template <typename Scalar>
struct RestartOf {
  int slot = 0;
  std::vector<std::span<const Scalar>> combinations;
  std::vector<std::vector<Scalar>> columns;  ///< result: of the upper triangle of VᵀAV
};

using Expand = ExpandOf<double>;
using Evaluate = EvaluateOf<double>;
using Restart = RestartOf<double>;

}  // namespace step

template <typename Scalar>
class BatchBackendOf {
 public:
  virtual ~BatchBackendOf() = default;

  [[nodiscard]] virtual int slots() const = 0;
  [[nodiscard]] virtual SlotShape shape() const = 0;
  [[nodiscard]] virtual bool has_kramers_pairs() const { return false; }

  /// `cancelled` is asked every second or more often.
  virtual void run(std::span<step::Factorise> batch, const std::function<bool()>& cancelled) = 0;
  virtual void run(std::span<step::ExpandOf<Scalar>> batch) = 0;
  virtual void run(std::span<step::EvaluateOf<Scalar>> batch) = 0;
  virtual void run(std::span<step::RestartOf<Scalar>> batch) = 0;

  /// Whether the factorisation is in double precision.
  [[nodiscard]] virtual bool has_exact_factor() const { return false; }
  /// Whether a slot has the PanelRoom for its states. Only then is it asked to work on panels.
  [[nodiscard]] virtual bool has_panels() const { return false; }
  virtual void run(std::span<step::OnPanels> /*batch*/) {}
};

using BatchBackend = BatchBackendOf<double>;

/// For a search that goes on after others, in a backend that keeps its basis orthogonal to the states that they found.
struct Continuation {
  int known_states = 0;
  /// One random vector has a part of only one state of each level. So many lead to as many states of a degenerate one.
  int start_vectors = 1;
  std::uint32_t first_seed = 0;
  bool is_counted_later = false;  ///< so that a block need not count the levels itself
};

/// Solves every problem of the stream, with all slots in step.
template <typename Scalar>
void solve_in_batches(BatchBackendOf<Scalar>& backend, ProblemStream& stream, const Continuation& continuation = {});

}  // namespace mfss
