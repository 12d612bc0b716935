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
#include <climits>
#include <cmath>

#include "host/solve/dense.hpp"
#include "host/solve/ritz_pairs.hpp"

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
  Davidson(DavidsonSlot<Scalar>& slot, const Wanted& wanted, const Problem& problem)
      : slot_(slot),
        matrix_(problem.matrix.get()),
        states_(wanted.states),
        sites_(matrix_->rows() / (wanted.kramers_pairs ? 2 : 1) - wanted.continuation.known_states),
        start_vectors_(wanted.continuation.start_vectors),
        kramers_pairs_(wanted.kramers_pairs),
        next_seed_(wanted.continuation.first_seed),
        solution_{.id = problem.id, .slot = slot.index} {
    const Interval spectrum = gershgorin_bounds(*matrix_);
    target_ = std::clamp(problem.target, spectrum.low, spectrum.high);
  }

  Task<Solution> solve() {
    const Factorised first = co_await factorise(target_, true);
    below_target_ = first.below;
    if (first.done) solution_.converged = co_await iterate();
    if (!solution_.converged) solution_.levels.clear();
    for (Level& level : solution_.levels) level.energy += target_;
    co_return solution_;
  }

 private:
  [[nodiscard]] int count() const { return static_cast<int>(columns_.size()); }

  Task<Factorised> factorise(double shift, bool new_sample = false) {
    const step::Factorise done =
        co_await slot_.template ask<step::Factorise>(matrix_->diagonal, target_, shift, new_sample, matrix_);
    co_return done.result;
  }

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
      best_ = std::min(best_, {states_ - settled_, unfinished->residual});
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

  [[nodiscard]] bool converged(const Level& level) const {
    return level.residual <= residual_tolerance(std::abs(target_) + std::abs(level.energy));
  }

  /// The Ritz pair to improve next, or nothing if the search is over. That is the nearest wanted pair that is not yet
  /// accurate. Once all are, it is the first pair on the other side of the target, if that could still turn out nearer.
  Task<std::optional<Level>> first_unfinished() {
    const std::vector<std::size_t> order = by_distance(ritz_.values, 0);
    solution_.levels.resize(states_);
    for (; settled_ < states_; ++settled_) {
      const Level rough = co_await evaluate(order[settled_], settled_);
      solution_.levels[settled_] = rough;
      if (converged(rough)) continue;
      // A Ritz pair whose residual² exceeds 4|E| is a spurious mix of distant states, and usually goes away as the
      // basis grows. If the next pair is ten times as accurate, work on that one meanwhile.
      if (rough.residual * rough.residual < 4 * std::abs(rough.energy)) co_return rough;
      const Level next = co_await evaluate(order[settled_ + 1], settled_);
      if (next.residual < rough.residual / 10 && !converged(next)) co_return next;
      co_return co_await evaluate(order[settled_], settled_);
    }
    const double last = ritz_.values[order[states_ - 1]];
    const auto opposite =
        std::find_if(order.begin() + states_, order.end(), [&](std::size_t i) { return ritz_.values[i] * last < 0; });
    if (opposite != order.end()) {
      const Level level = co_await evaluate(*opposite);
      // How far this energy may still move. A level lies within ‖r‖ of it for certain. Mostly r is made of distant
      // states, which move an energy by ‖r‖² only; a quarter of the energy is allowed on top, for near ones.
      const double doubt = std::min(level.residual, level.residual * level.residual + std::abs(level.energy) / 4);
      if (!converged(level) && std::abs(level.energy) - doubt < std::abs(last)) co_return level;
    }
    // A nearer state may have come in since the first ones settled.
    for (settled_ = 0; settled_ < states_; ++settled_) {
      const Level level = co_await evaluate(order[settled_], settled_);
      solution_.levels[settled_] = level;
      if (!converged(level)) co_return level;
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
    const double offset = offset_;
    bool whole = true;
    if (sought) whole = co_await move_shift(*sought);
    if (whole && offset_ == offset) whole = co_await renew_if_stalled();
    co_return whole;
  }

  /// Convergence is slow if the target lies in a gap, far from all states. The factorisation then moves up to the one
  /// that is being sought, but only as far as the count of eigenvalues below it shows that none has been passed.
  Task<bool> move_shift(Level sought) {
    const double side = sought.energy < 0 ? -1 : 1;
    const double nearest = std::abs(ritz_.values[by_distance(ritz_.values, 0).front()]);
    // A level lies within the residual of the Ritz value, so the move stops that far short of it.
    double distance = std::abs(sought.energy) - std::max(sought.residual, 1e-3 * std::abs(sought.energy - offset_));
    // Within a few spacings of the band's levels there is no gap, and the count is too uncertain to confirm a move.
    const double narrowest_gap = std::min(1e-3, 100.0 / sites_);
    if (!below_target_ || settled_ > 0 || nearest < std::abs(sought.energy) / 2 ||
        distance < std::max(4 * sought.residual, narrowest_gap))
      co_return true;
    // A move that passed a level is halved, twice at most, and then taken back.
    const double safe = std::max(side * offset_, 0.0);
    for (int attempt = 0; attempt <= 3; ++attempt, distance = (distance + safe) / 2) {
      offset_ = side * (attempt == 3 ? safe : distance);
      const Factorised moved = co_await factorise(target_ + offset_);
      if (!moved.done) co_return false;
      if (moved.below == below_target_) break;
    }
    co_return true;
  }

  /// The factorisation eliminates the lattice piece by piece. If a piece by itself happens to have a level almost at
  /// the shift, rounding errors grow and the factor is poor. Moving the shift by a fraction of the levels' spacing,
  /// about 1/sites, cures that. A new factor costs as much as many solves, so this is done only if the residual has
  /// fallen by less than a factor of ten between two restarts.
  Task<bool> renew_if_stalled() {
    constexpr int kMostRenewals = 3;  // more bad factors in a row are no accident
    const bool stalled =
        settled_ < states_ && best_.first == at_restart_.first && best_.second > at_restart_.second / 10;
    at_restart_ = best_;
    if (!stalled || renewals_ == kMostRenewals) co_return true;
    ++renewals_;
    const Factorised renewed = co_await factorise(target_ + offset_ + renewals_ / (4.0 * sites_));
    co_return renewed.done;
  }

  DavidsonSlot<Scalar>& slot_;
  const SparseHamiltonian* matrix_;
  int states_;
  int sites_;  ///< the number of states that there are to choose from
  int start_vectors_;
  bool kramers_pairs_;
  double target_ = 0;
  double offset_ = 0;  ///< of the factorisation's shift from the target
  std::optional<std::int64_t> below_target_;
  std::uint32_t next_seed_;
  int renewals_ = 0;
  /// How far it has come: the states that are left, and the lowest residual of the next one.
  std::pair<int, double> best_{INT_MAX, INFINITY}, at_restart_ = best_;
  int settled_ = 0;                           ///< wanted states that were last seen converged
  std::vector<std::vector<Scalar>> columns_;  ///< of the upper triangle of V†AV
  RitzPairs<Scalar> ritz_;
  Solution solution_;
};

}  // namespace

SlotShape direct_shape(int size, int states) { return {size, most_vectors(states) + kept_vectors(states), states}; }

template <typename Scalar>
// NOLINTNEXTLINE(performance-unnecessary-value-param): a coroutine must own what outlives its call
Task<Solution> davidson(DavidsonSlot<Scalar>& slot, Wanted wanted, Problem problem) {
  Davidson<Scalar> method(slot, wanted, problem);
  co_return co_await method.solve();
}

template Task<Solution> davidson(DavidsonSlot<double>&, Wanted, Problem);
template Task<Solution> davidson(DavidsonSlot<ComplexNumber>&, Wanted, Problem);

}  // namespace mfss
