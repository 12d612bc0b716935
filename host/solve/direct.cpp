#include "mfss/solve/direct.hpp"

#include <algorithm>
#include <climits>
#include <cmath>
#include <stdexcept>

#include "mfss/solve/dense.hpp"

namespace mfss {
namespace {

/// The Ritz vectors that a restart keeps, and the basis vectors that there are before it.
int kept_vectors(int states) { return states + states / 2 + 7; }
int most_vectors(int states) { return 2 * states + 24; }

/// As in the filter, A = H − target, and the wanted states are those nearest zero. Ritz values are those of A itself:
/// harmonic ones cannot see a level that lies on the target.
class Davidson {
 public:
  Davidson(DirectBackend& backend, const Problem& problem, const std::function<bool()>& cancelled)
      : backend_(backend),
        potential_(problem.hamiltonian.potential),
        cancelled_(cancelled),
        states_(backend.vectors().shape().states),
        sites_(static_cast<int>(potential_.size())),
        solution_{.id = problem.id} {
    const Interval spectrum = gershgorin_bounds(problem.hamiltonian);
    target_ = std::clamp(problem.target, spectrum.low, spectrum.high);
  }

  Solution solve() {
    ask(request::Load{0, potential_, target_});
    const Factorised first = backend_.factorise(potential_, target_, cancelled_);
    below_target_ = first.below;
    solution_.converged = first.done && iterate();
    if (!solution_.converged) solution_.levels.clear();
    for (Level& level : solution_.levels) level.energy += target_;
    return solution_;
  }

 private:
  template <typename Request>
  Request ask(Request request) {
    backend_.vectors().run(std::span(&request, 1));
    return request;
  }

  [[nodiscard]] int count() const { return static_cast<int>(columns_.size()); }

  bool iterate() {
    constexpr int kMostRestarts = 16;
    std::optional<Level> unfinished;  // of the Ritz vector in x
    for (int restarts = 0; restarts <= kMostRestarts && !cancelled_();) {
      // A Krylov space from a random vector holds the nearest states, whatever they are. One that has closed is
      // reopened.
      if (!unfinished) ask(request::Start{0, next_seed_++});
      backend_.precondition(unfinished ? std::optional(unfinished->energy) : std::nullopt);
      ++solution_.solves;
      const double norm = ask(request::Extend{0, 0, count()}).norm;
      if (!std::isfinite(norm) || (norm == 0 && !unfinished)) return false;
      if (norm < 1e-14 && unfinished) {
        unfinished.reset();
        continue;
      }
      columns_.push_back(backend_.project(count() + 1));
      diagonalise_projection();
      if (count() == most_vectors(states_) && count() < sites_) {
        restart();
        const double offset = offset_;
        if (++restarts % 2 == 1 && unfinished && !move_shift(*unfinished)) return false;
        if (offset_ == offset && !renew_if_stalled()) return false;
      }
      if (count() <= std::min(states_ + 1, sites_ - 1)) {
        unfinished = count() == 1 ? look_at(0) : look_at(by_distance(ritz_.values, 0).back());
        continue;
      }
      unfinished = first_unfinished();
      if (!unfinished) return true;
      best_ = std::min(best_, {states_ - settled_, unfinished->residual});
      if (count() == sites_) return false;
    }
    return false;
  }

  void diagonalise_projection() {
    std::vector<double> matrix(columns_.size() * columns_.size());
    for (std::size_t j = 0; j < columns_.size(); ++j) {
      for (std::size_t i = 0; i <= j; ++i) matrix[i * columns_.size() + j] = columns_[j][i];
    }
    ritz_ = diagonalise(matrix, columns_.size());
  }

  /// Puts a Ritz vector in x, and in the place of a finished state.
  Level look_at(std::size_t pair, int state = 0) {
    ask(request::Combine{0, ritz_.vector(pair)});
    const request::Keep kept = ask(request::Keep{0, state});
    ++solution_.products;
    return {kept.energy, kept.residual};
  }

  [[nodiscard]] bool converged(const Level& level) const {
    return level.residual <= residual_tolerance(std::abs(target_) + std::abs(level.energy));
  }

  /// The nearest Ritz pair that is wanted and not yet accurate. Once there is none, the next pair on the other side of
  /// the target, if it could still turn out nearer than the last of them.
  std::optional<Level> first_unfinished() {
    const std::vector<std::size_t> order = by_distance(ritz_.values, 0);
    solution_.levels.resize(states_);
    const auto unfinished_state = [&](int state) {
      solution_.levels[state] = look_at(order[state], state);
      return !converged(solution_.levels[state]);
    };
    for (; settled_ < states_; ++settled_) {
      if (!unfinished_state(settled_)) continue;
      // A pair so rough that its energy means nothing usually dissolves by itself; the end waits for that.
      const Level rough = solution_.levels[settled_];
      if (rough.residual * rough.residual < 4 * std::abs(rough.energy)) return rough;
      const Level next = look_at(order[settled_ + 1], settled_);
      return next.residual < rough.residual / 10 && !converged(next) ? next : look_at(order[settled_], settled_);
    }
    const double last = ritz_.values[order[states_ - 1]];
    const auto opposite =
        std::find_if(order.begin() + states_, order.end(), [&](std::size_t i) { return ritz_.values[i] * last < 0; });
    if (opposite != order.end()) {
      const Level level = look_at(*opposite);
      // A nearer state would have converged no slower than the last, but for noise from far states. That shifts an
      // energy by the square of the residual only.
      const double doubt = std::min(level.residual, level.residual * level.residual + std::abs(level.energy) / 4);
      if (!converged(level) && std::abs(level.energy) - doubt < std::abs(last)) return level;
    }
    // A nearer state may have come in since the first ones settled.
    for (settled_ = 0; settled_ < states_; ++settled_) {
      if (unfinished_state(settled_)) return solution_.levels[settled_];
    }
    return std::nullopt;
  }

  /// Keeps the nearest Ritz vectors, by way of the spare places after the basis.
  void restart() {
    const std::vector<std::size_t> order = by_distance(ritz_.values, 0);
    const int spare = count();
    columns_.clear();
    for (int i = 0; i < kept_vectors(states_); ++i) {
      ask(request::Combine{0, ritz_.vector(order[i])});
      ask(request::Extend{0, spare + i, spare + i});
    }
    for (int i = 0; i < kept_vectors(states_); ++i) {
      std::vector<double> unit(spare + i + 1);
      unit.back() = 1;
      ask(request::Combine{0, unit});
      ask(request::Extend{0, 0, i});
      columns_.push_back(backend_.project(i + 1));
    }
    diagonalise_projection();
  }

  /// Convergence is slow if the target lies in a gap, far from all states. The factorisation then moves up to the one
  /// that is being sought, but only as far as the count of eigenvalues below it shows that none has been passed.
  bool move_shift(const Level& sought) {
    const double side = sought.energy < 0 ? -1 : 1;
    const double nearest = std::abs(ritz_.values[by_distance(ritz_.values, 0).front()]);
    double distance = std::abs(sought.energy) - std::max(sought.residual, 1e-3 * std::abs(sought.energy - offset_));
    // Within a few spacings of the band's levels there is no gap, and the count is too uncertain to confirm a move.
    const double narrowest_gap = std::min(1e-3, 100.0 / sites_);
    if (!below_target_ || settled_ > 0 || nearest < std::abs(sought.energy) / 2 ||
        distance < std::max(4 * sought.residual, narrowest_gap))
      return true;
    const double safe = std::max(side * offset_, 0.0);
    for (int attempt = 0; attempt <= 3; ++attempt, distance = (distance + safe) / 2) {
      offset_ = side * (attempt == 3 ? safe : distance);
      const Factorised moved = backend_.factorise(potential_, target_ + offset_, cancelled_);
      if (!moved.done) return false;
      if (moved.below == below_target_) break;
    }
    return true;
  }

  /// A factor can be spoilt by the accident that a part of the lattice has a level almost at the shift. Moving that by
  /// a small share of the levels' spacing gives a new factor, with other accidents. It costs as much as many solves, so
  /// this waits until all those between two restarts have gained less than a digit.
  bool renew_if_stalled() {
    constexpr int kMostRenewals = 3;
    const bool stalled =
        settled_ < states_ && best_.first == at_restart_.first && best_.second > at_restart_.second / 10;
    at_restart_ = best_;
    if (!stalled || renewals_ == kMostRenewals) return true;
    return backend_.factorise(potential_, target_ + offset_ + ++renewals_ / (4.0 * sites_), cancelled_).done;
  }

  DirectBackend& backend_;
  std::span<const double> potential_;
  const std::function<bool()>& cancelled_;
  int states_, sites_;
  double target_ = 0;
  double offset_ = 0;  ///< of the factorisation's shift from the target
  std::optional<std::int64_t> below_target_;
  std::uint32_t next_seed_ = 0;
  int renewals_ = 0;
  /// How far it has come: the states that are left, and the lowest residual of the next one.
  std::pair<int, double> best_{INT_MAX, INFINITY}, at_restart_ = best_;
  int settled_ = 0;                           ///< wanted states that were last seen converged
  std::vector<std::vector<double>> columns_;  ///< of the upper triangle of VᵀAV
  Eigensystem ritz_;
  Solution solution_;
};

}  // namespace

SlotShape direct_shape(int size, int states) { return {size, most_vectors(states) + kept_vectors(states), states}; }

void solve_directly(DirectBackend& backend, ProblemStream& stream) {
  const std::function<bool()> cancelled = [&] { return stream.cancelled(); };
  while (!cancelled()) {
    const std::optional<Problem> problem = stream.next();
    if (!problem) return;
    if (problem->hamiltonian.potential.size() != site_count(backend.vectors().shape().size)) {
      throw std::invalid_argument("the potential is not of the backend's lattice size");
    }
    const Solution solution = Davidson(backend, *problem, cancelled).solve();
    if (solution.converged || !cancelled()) stream.finished(std::span(&solution, 1));
  }
}

}  // namespace mfss
