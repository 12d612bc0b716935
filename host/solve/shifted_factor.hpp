// Decides where one sample is factorised: at the target, unless the iteration turns out slow.
#pragma once

#include <algorithm>
#include <climits>
#include <cmath>

#include "host/solve/davidson.hpp"

namespace mfss {

template <typename Scalar>
class ShiftedFactor {
 public:
  /// `sites` is the number of states that there are to choose from.
  ShiftedFactor(DavidsonSlot<Scalar>& slot, const Eigenproblem& problem, int sites)
      : slot_(slot), matrix_(problem.matrix.get()), sites_(sites), target_(problem.target) {
    if (matrix_->overlap) return;
    const Interval spectrum = gershgorin_bounds(*matrix_);
    target_ = std::clamp(target_, spectrum.low, spectrum.high);
  }

  [[nodiscard]] double target() const { return target_; }
  [[nodiscard]] bool has_converged(const Level& level) const {
    return level.residual <= residual_tolerance(std::abs(target_) + std::abs(level.energy));
  }

  /// Whether a Ritz pair could still turn out nearer the target than `distance`. A level lies within ‖r‖ of it for
  /// certain. Mostly r is made of distant states, which move an energy by ‖r‖² only; a quarter of the energy is allowed
  /// on top, for near ones.
  [[nodiscard]] bool may_come_within(const Level& level, double distance) const {
    const double doubt = std::min(level.residual, level.residual * level.residual + std::abs(level.energy) / 4);
    return !has_converged(level) && std::abs(level.energy) - doubt < distance;
  }

  // These are false if a factorisation did not finish.
  Task<bool> begin() {
    const Factorised first = co_await factorise(0, true);
    below_target_ = first.below;
    co_return first.done;
  }

  /// For a sample that is slow. The shift may move towards `sought`, and `nearest` is the distance of the nearest Ritz
  /// value.
  Task<bool> reconsider(std::optional<Level> sought, double nearest) {
    const double offset = offset_;
    bool whole = true;
    if (sought) whole = co_await move_shift(*sought, nearest);
    if (whole && offset_ == offset) whole = co_await renew_if_stalled();
    co_return whole;
  }

  /// How far the iteration has come: the states that are left, and the residual of the next one.
  void note_progress(int left, double residual) { best_ = std::min(best_, {left, residual}); }

  /// At this distance from the target.
  Task<Factorised> factorise(double offset, bool new_sample = false) {
    const step::Factorise done =
        co_await slot_.template ask<step::Factorise>(matrix_->diagonal, target_, target_ + offset, new_sample, matrix_);
    co_return done.result;
  }

 private:
  /// Convergence is slow if the target lies in a gap, far from all states. The factorisation then moves up to the one
  /// that is being sought, but only as far as the count of eigenvalues below it shows that none has been passed.
  Task<bool> move_shift(Level sought, double nearest) {
    const double side = sought.energy < 0 ? -1 : 1;
    // A level lies within the residual of the Ritz value, so the move stops that far short of it.
    double distance = std::abs(sought.energy) - std::max(sought.residual, 1e-3 * std::abs(sought.energy - offset_));
    // Within a few spacings of the band's levels there is no gap, and the count is too uncertain to confirm a move.
    const double narrowest_gap = std::min(1e-3, 100.0 / sites_);
    if (!below_target_ || nearest < std::abs(sought.energy) / 2 ||
        distance < std::max(4 * sought.residual, narrowest_gap))
      co_return true;
    // A move that passed a level is halved, twice at most, and then taken back.
    const double safe = std::max(side * offset_, 0.0);
    for (int attempt = 0; attempt <= 3; ++attempt, distance = (distance + safe) / 2) {
      offset_ = side * (attempt == 3 ? safe : distance);
      const Factorised moved = co_await factorise(offset_);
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
    const bool stalled = best_.first > 0 && best_.first == at_restart_.first && best_.second > at_restart_.second / 10;
    at_restart_ = best_;
    if (!stalled || renewals_ == kMostRenewals) co_return true;
    ++renewals_;
    const Factorised renewed = co_await factorise(offset_ + renewals_ / (4.0 * sites_));
    co_return renewed.done;
  }

  DavidsonSlot<Scalar>& slot_;
  const SparseHamiltonian* matrix_;
  int sites_;
  double target_;
  double offset_ = 0;  ///< of the factorisation's shift from the target
  std::optional<std::int64_t> below_target_;
  int renewals_ = 0;
  std::pair<int, double> best_{INT_MAX, INFINITY}, at_restart_ = best_;
};

}  // namespace mfss
