// Davidson's method for one sample.
//
// With A = H − target, the wanted states are the eigenvectors of A whose eigenvalues lie nearest zero. The method keeps
// a small orthonormal basis V, and repeats three steps:
//   1. Diagonalise the small matrix V†AV. An eigenvalue E and its vector x in V, a "Ritz pair", estimate a state.
//   2. Compute the residual r = Ax − Ex of the best pair. If ‖r‖ is small enough, the state is found.
//   3. Otherwise solve (H − shift)y = r with the factorisation, and add y to V.
// The inverse in step 3 magnifies the states near the shift, which is why a dozen steps are enough. It need not be
// exact, since step 2 uses the true H: a rough factor costs more steps, but never accuracy.
//
// Every `co_await` hands one step to the backend, which may do it for many samples at once (direct_batch.cpp).
#include "host/solve/davidson.hpp"

#include <algorithm>
#include <cmath>

#include "host/solve/dense.hpp"
#include "host/solve/shifted_factor.hpp"

namespace mfss {
namespace {

/// The Ritz vectors that a restart keeps, and the basis vectors that there are before it. A usual state takes 10 to 20
/// solves, and so never restarts.
int kept_vectors(int states) { return states + states / 2 + 7; }
int most_vectors(int states) { return 2 * states + 24; }

/// Ritz values are those of A itself. The "harmonic" ones that are usual inside a spectrum cannot see a level that lies
/// exactly on the target.
template <typename Scalar>
class Davidson {
  using Expand = step::ExpandOf<Scalar>;
  using Evaluate = step::EvaluateOf<Scalar>;
  using Restart = step::RestartOf<Scalar>;

 public:
  Davidson(DavidsonSlot<Scalar>& slot, const Wanted& wanted, const Eigenproblem& problem)
      : slot_(slot),
        states_(wanted.states),
        sites_(problem.matrix->rows() / (wanted.kramers_pairs ? 2 : 1) - wanted.continuation.known_states),
        start_vectors_(wanted.continuation.start_vectors),
        kramers_pairs_(wanted.kramers_pairs),
        next_seed_(wanted.continuation.first_seed),
        factor_(slot, problem, sites_),
        solution_{.id = problem.id, .slot = slot.index} {}

  Task<Solution> solve() {
    const bool is_factorised = co_await factor_.begin();
    if (is_factorised) solution_.converged = co_await iterate();
    if (!solution_.converged) solution_.levels.clear();
    for (Level& level : solution_.levels) level.energy += factor_.target();
    co_return solution_;
  }

 private:
  [[nodiscard]] int count() const { return static_cast<int>(columns_.size()); }

  Task<bool> iterate() {
    constexpr int kMostRestarts = 16;      // some 300 solves, after which another solver is the better hope
    constexpr double kNothingNew = 1e-14;  // a part of a unit vector that is no more than its rounding
    std::optional<Level> unfinished;       // the Ritz pair that was evaluated last
    for (int restarts = 0; restarts <= kMostRestarts;) {
      // The first vector is random, so that it has a part of every state. A fresh one is also taken if a solve gave
      // nothing that the basis did not hold already.
      const std::uint32_t seed = unfinished ? 0 : next_seed_++;
      Expand added = co_await slot_.template ask<Expand>(count(), unfinished, seed);
      ++solution_.solves;
      if (!std::isfinite(added.norm) || (added.norm == 0 && !unfinished)) co_return false;
      if (added.norm < kNothingNew && unfinished) {
        unfinished.reset();
        continue;
      }
      columns_.push_back(std::move(added.column));
      diagonalise_projection();
      if (count() == most_vectors(states_) && count() < sites_) {
        const bool factor_is_whole = co_await restart(++restarts % 2 == 1 ? unfinished : std::nullopt);
        if (!factor_is_whole) co_return false;
      }
      if (count() < start_vectors_) continue;
      // The basis must first grow beyond the number of wanted states. The farthest Ritz pair is the least accurate, so
      // its residual adds the most.
      if (count() <= std::min(states_ + 1, sites_ - 1)) {
        unfinished = co_await evaluate(by_distance(ritz_.values, 0).back());
        continue;
      }
      unfinished = co_await first_unfinished();
      if (!unfinished) co_return true;
      factor_.note_progress(states_ - settled_, unfinished->residual);
      if (count() == sites_) co_return false;
    }
    co_return false;
  }

  void diagonalise_projection() { ritz_ = ritz_pairs(columns_, kramers_pairs_); }

  /// Puts a Ritz vector in the place of a finished state, and gives its energy and residual.
  Task<Level> evaluate(std::size_t pair, int state = 0) {
    const Evaluate done = co_await slot_.template ask<Evaluate>(ritz_.vector(pair), state);
    ++solution_.products;
    co_return done.result;
  }

  /// The Ritz pair to improve next, or nothing if the search is over. That is the nearest wanted pair that is not yet
  /// accurate. Once all are, it is the first pair on the other side of the target, if that could still turn out nearer.
  Task<std::optional<Level>> first_unfinished() {
    const std::vector<std::size_t> order = by_distance(ritz_.values, 0);
    solution_.levels.resize(states_);
    for (; settled_ < states_; ++settled_) {
      const Level rough = co_await evaluate(order[settled_], settled_);
      solution_.levels[settled_] = rough;
      if (factor_.has_converged(rough)) continue;
      // A Ritz pair whose residual² exceeds 4|E| is a spurious mix of distant states, and usually goes away as the
      // basis grows. If the next pair is ten times as accurate, work on that one meanwhile.
      if (rough.residual * rough.residual < 4 * std::abs(rough.energy)) co_return rough;
      const Level next = co_await evaluate(order[settled_ + 1], settled_);
      if (next.residual < rough.residual / 10 && !factor_.has_converged(next)) co_return next;
      co_return co_await evaluate(order[settled_], settled_);
    }
    const double last = ritz_.values[order[states_ - 1]];
    const auto opposite =
        std::find_if(order.begin() + states_, order.end(), [&](std::size_t i) { return ritz_.values[i] * last < 0; });
    if (opposite != order.end()) {
      const Level level = co_await evaluate(*opposite);
      if (factor_.may_come_within(level, std::abs(last))) co_return level;
    }
    // A nearer state may have come in since the first ones settled.
    for (settled_ = 0; settled_ < states_; ++settled_) {
      const Level level = co_await evaluate(order[settled_], settled_);
      solution_.levels[settled_] = level;
      if (!factor_.has_converged(level)) co_return level;
    }
    co_return std::nullopt;
  }

  /// Keeps only the nearest Ritz vectors. A sample that gets this far is slow, so its factor is reconsidered too: the
  /// shift may move towards `sought`. False if a factorisation did not finish.
  Task<bool> restart(std::optional<Level> sought) {
    const std::vector<std::size_t> order = by_distance(ritz_.values, 0);
    std::vector<std::span<const Scalar>> kept(kept_vectors(states_));
    for (std::size_t i = 0; i < kept.size(); ++i) kept[i] = ritz_.vector(order[i]);
    Restart done = co_await slot_.template ask<Restart>(kept);
    columns_ = std::move(done.columns);
    diagonalise_projection();
    co_return co_await factor_.reconsider(settled_ == 0 ? sought : std::nullopt,
                                          std::abs(ritz_.values[by_distance(ritz_.values, 0).front()]));
  }

  DavidsonSlot<Scalar>& slot_;
  int states_;
  int sites_;  ///< the number of states that there are to choose from
  int start_vectors_;
  bool kramers_pairs_;
  std::uint32_t next_seed_;
  ShiftedFactor<Scalar> factor_;
  int settled_ = 0;                           ///< wanted states that were last seen converged
  std::vector<std::vector<Scalar>> columns_;  ///< of the upper triangle of V†AV
  RitzPairs<Scalar> ritz_;
  Solution solution_;
};

}  // namespace

SlotShape direct_shape(int size, int states) { return {size, most_vectors(states) + kept_vectors(states), states}; }

template <typename Scalar>
// NOLINTNEXTLINE(performance-unnecessary-value-param): a coroutine must own what outlives its call
Task<Solution> davidson(DavidsonSlot<Scalar>& slot, Wanted wanted, Eigenproblem problem) {
  if (wanted.in_blocks) {
    Solution solution = co_await block_davidson(slot, wanted, problem);
    if (solution.converged || wanted.states > kMostStatesOneByOne) co_return solution;
  }
  Davidson<Scalar> method(slot, wanted, problem);
  co_return co_await method.solve();
}

template Task<Solution> davidson(DavidsonSlot<double>&, Wanted, Eigenproblem);
template Task<Solution> davidson(DavidsonSlot<ComplexNumber>&, Wanted, Eigenproblem);

}  // namespace mfss
