// Davidson's method for many states of one sample, sixteen vectors at a time.
//
// It is the method of davidson.cpp, but each round corrects a whole block of Ritz pairs. One pass through the factor
// then serves them all, the work on vectors is matrix products, and the small eigenproblem is solved once a round.
#include <array>
#include <bit>

#include "host/solve/panel_basis.hpp"
#include "host/solve/shifted_factor.hpp"
#include "host/solve/start_vector.hpp"

namespace mfss {
namespace {

template <typename Scalar>
class BlockDavidson {
 public:
  BlockDavidson(DavidsonSlot<Scalar>& slot, const Wanted& wanted, const Eigenproblem& problem)
      : states_(wanted.states),
        sites_(problem.matrix->rows() / (wanted.kramers_pairs ? 2 : 1)),
        room_(states_),
        has_exact_factor_(wanted.has_exact_factor),
        counts_(!wanted.continuation.is_counted_later && is_to_be_counted(*problem.matrix)),
        factor_(slot, problem, sites_),
        basis_(slot, room_, wanted.kramers_pairs ? 4 : kDoublesIn<Scalar>, problem.matrix->overlap != nullptr,
               wanted.continuation.first_seed),
        solution_{.id = problem.id, .slot = slot.index} {}

  Task<Solution> solve() {
    bool is_found = co_await factor_.begin();
    if (is_found && sites_ <= room_.basis * kBlock) {
      is_found = co_await diagonalise();
    } else if (is_found) {
      is_found = co_await search();
    }
    if (is_found) solution_.converged = co_await basis_.keep(states_);
    for (int i = 0; i < states_ && is_found; ++i)
      solution_.levels.push_back({factor_.target() + nearest_[i].energy, nearest_[i].residual});
    std::tie(solution_.solves, solution_.products) = std::pair(basis_.solves(), basis_.products());
    co_return solution_;
  }

 private:
  /// A count takes two more factorisations. Where those would cost more than the states, one sample in sixteen gets it.
  [[nodiscard]] bool is_to_be_counted(const SparseHamiltonian& matrix) const {
    constexpr int kRowsForEachState = 400;
    return matrix.rows() <= kRowsForEachState * states_ ||
           start_amplitude(std::bit_cast<std::uint64_t>(matrix.diagonal[0]) >> 16U, 0) > 0.875;
  }

  Task<bool> diagonalise() {
    co_await basis_.add_unit_vectors(sites_);
    const NearestPairs ritz = basis_.ritz_pairs(sites_);
    if (ritz.values().empty()) co_return false;
    nearest_ = co_await basis_.evaluate(ritz, 0, states_);
    co_return leading_converged(nearest_) == states_;
  }

  /// Sixteen random vectors have a part of sixteen states of any level. If a count shows that some are missing, more
  /// follow.
  Task<bool> search() {
    constexpr int kMostSearches = 4;
    basis_.use_squares(!has_exact_factor_);  // with an exact one, nearly all is done before the first Ritz step
    // Until the Ritz vectors are as accurate as the factor, their residuals would span nothing but the Krylov space.
    bool is_sound = co_await basis_.add_krylov_space(has_exact_factor_ ? room_.basis : room_.ritz + 1);
    for (int searches = 0; searches < kMostSearches && is_sound; ++searches) {
      const bool is_found = co_await iterate();
      if (!is_found || !counts_) co_return is_found;
      const bool is_whole = co_await is_complete();
      if (is_whole) co_return true;
      const Factorised again = co_await factor_.factorise(0);
      const NearestPairs ritz = basis_.ritz_pairs(sites_);
      is_sound = co_await basis_.restart(ritz);
      is_sound = is_sound && again.done;
      if (is_sound) is_sound = co_await basis_.add_krylov_space(room_.basis - room_.ritz);
    }
    co_return false;
  }

  Task<bool> iterate() {
    constexpr int kMostRestarts = 24;  // a usual sample takes one or two, and four for hundreds of states
    settled_ = 0;
    for (int restarts = 0; restarts <= kMostRestarts;) {
      const NearestPairs ritz = basis_.ritz_pairs(sites_);
      if (ritz.values().empty()) co_return false;
      const std::vector<Level> unfinished = co_await next_block(ritz);
      if (unfinished.empty()) co_return true;
      const Level sought = unfinished[std::min<std::size_t>(leading_converged(unfinished), unfinished.size() - 1)];
      factor_.note_progress(states_ - settled_, sought.residual);
      const bool is_full = basis_.panels() + std::ssize(unfinished) / kBlock > room_.basis;
      const bool polishes = is_full && (has_exact_factor_ || restarts > 0);  // by then little else is left to do
      bool is_sound = true;
      if (is_full) {
        if (polishes) basis_.use_squares(false);  // their rounding may be what holds the search up
        is_sound = co_await basis_.restart(ritz, polishes);
        if (restarts++ > 0 && is_sound)
          is_sound = co_await factor_.reconsider(settled_ == 0 ? std::optional(sought) : std::nullopt,
                                                 std::abs(ritz.values()[0]));
      }
      if (is_sound && !polishes) is_sound = co_await basis_.add_corrections();
      if (!is_sound) co_return false;
    }
    co_return false;
  }

  [[nodiscard]] int leading_converged(const std::vector<Level>& levels) const {
    return static_cast<int>(
        std::ranges::find_if(levels, [&](const Level& level) { return !factor_.has_converged(level); }) -
        levels.begin());
  }

  /// The Ritz pairs to improve next: whole panels, from the nearest that is not accurate yet. None if the search is
  /// over.
  Task<std::vector<Level>> next_block(const NearestPairs& ritz) {
    while (settled_ < states_) {
      std::vector<Level> levels =
          co_await basis_.evaluate(ritz, settled_, kBlock * std::min(room_.residuals, panels_for(states_ - settled_)));
      const int converged = leading_converged(levels);
      settled_ = std::min(settled_ + converged, states_);
      if (settled_ < states_ && 2 * converged < std::ssize(levels)) co_return levels;
    }
    // A nearer state may have come in since the first ones settled, and the next on either side may yet turn out
    // nearer.
    nearest_ = co_await basis_.evaluate(ritz, 0, kBlock * panels_for(states_ + kBlock / 2));
    int first = settled_ = std::min(leading_converged(nearest_), states_);
    if (settled_ == states_) {
      const double last = nearest_[states_ - 1].energy;
      const auto opposite = std::find_if(nearest_.begin() + states_, nearest_.end(),
                                         [&](const Level& level) { return level.energy * last < 0; });
      if (opposite == nearest_.end() || !factor_.may_come_within(*opposite, std::abs(last))) co_return {};
      first = static_cast<int>(opposite - nearest_.begin());
    }
    co_return co_await basis_.evaluate(ritz, std::min(first, (room_.ritz - 1) * kBlock), kBlock);
  }

  /// M = H − x has as many negative pivots as H has levels below x, and X†M⁻¹X has those of them that the vectors X
  /// hold (Haynsworth). If what is left is the same at both ends of the window, it hides no level. X has the neighbours
  /// too, so that the levels which are left lie far from the ends, and a rough factor counts them well.
  Task<bool> is_complete() {
    constexpr double kCluster = 1e-4;  // single precision may put a level this near on the wrong side of x
    const double last = std::abs(nearest_[states_ - 1].energy);
    const double gap = std::abs(nearest_[states_].energy) - last;
    // Levels that are all but degenerate with the last go on beyond X.
    const bool ends_in_cluster = std::abs(nearest_.back().energy) - last < std::min(kCluster, last / states_);
    const double edge = ends_in_cluster ? last - 2 * kCluster : last + gap / 2;
    if (edge <= 0) co_return true;
    std::array<std::int64_t, 2> left{};
    for (int side = 0; side < 2; ++side) {
      const Factorised made = co_await factor_.factorise(side == 0 ? -edge : edge);
      if (!made.done) co_return false;
      const int held = co_await basis_.negative_in_inverse(static_cast<int>(nearest_.size()) / kBlock);
      left[side] = *made.below - held;
    }
    co_return left[0] == left[1];
  }

  int states_;
  int sites_;  ///< the number of states that there are to choose from
  PanelRoom room_;
  bool has_exact_factor_, counts_;
  ShiftedFactor<Scalar> factor_;
  PanelBasis<Scalar> basis_;
  int settled_ = 0;             ///< wanted states that were last seen converged
  std::vector<Level> nearest_;  ///< the wanted pairs and their neighbours, as last evaluated together
  Solution solution_;
};

}  // namespace

template <typename Scalar>
// NOLINTNEXTLINE(performance-unnecessary-value-param): a coroutine must own what outlives its call
Task<Solution> block_davidson(DavidsonSlot<Scalar>& slot, Wanted wanted, Eigenproblem problem) {
  BlockDavidson<Scalar> method(slot, wanted, problem);
  co_return co_await method.solve();
}

template Task<Solution> block_davidson(DavidsonSlot<double>&, Wanted, Eigenproblem);
template Task<Solution> block_davidson(DavidsonSlot<ComplexNumber>&, Wanted, Eigenproblem);

}  // namespace mfss
