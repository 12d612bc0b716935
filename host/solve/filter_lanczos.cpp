// The filtered Lanczos algorithm for one sample. It needs only products with H, and so very little memory.
//
// With A = H − target, the wanted states are those nearest zero. Lanczos by itself finds the edges of a spectrum, not
// its middle, so the search has three stages:
//   1. A few plain Lanczos steps estimate the width of the spectrum and the density of states at zero. From those comes
//      a window around zero that should hold a few dozen states.
//   2. A long polynomial in A, the filter, removes from a random vector all states outside the window.
//   3. Lanczos steps on a second polynomial, which spreads the window over [−1, 1], tell the remaining states apart.
// An eigenvalue of the small Lanczos matrix with its vector, a "Ritz pair", estimates a state.
//
// Every `co_await` hands one operation to the backend, which may do it for many samples at once (filter_batch.cpp).
#include <algorithm>
#include <cmath>
#include <numbers>

#include "host/solve/dense.hpp"
#include "host/solve/filter.hpp"
#include "host/solve/filter_slot.hpp"
#include "host/solve/polynomial.hpp"
#include "host/solve/spectrum_probe.hpp"

namespace mfss {
namespace {

/// The first filter damps what is outside the window by exp(−28) ≈ 10⁻¹², which is below the wanted residual.
constexpr double kDepth = 28;
/// A true state has about 1/√(states in the window) of the filtered start vector. A Ritz pair with less than this grew
/// out of rounding errors, and is ignored.
constexpr double kNoiseWeight = 1e-9;
/// A polynomial of a higher degree would take hours, and its coefficients over 100 MB.
constexpr double kLongestDegree = 0x1p24;

/// The states that the window should hold. More of them need fewer products with H, but a larger Ritz problem.
double window_states(int size, int states) { return std::clamp(5.0 * size - 20, 16.0, 128.0) + 2.0 * (states - 1); }

enum class Outcome : std::uint8_t { found, empty_window, failed };

class Search {
 public:
  Search(FilterSlot& slot, SlotShape shape, double tolerance)
      : slot_(slot), shape_(shape), sites_(static_cast<double>(site_count(shape.size))), tolerance_(tolerance) {}

  [[nodiscard]] const std::vector<Level>& levels() const { return levels_; }

  Task<bool> dense(const SparseHamiltonian& matrix, double shift) {
    const Eigensystem all = diagonalise(Hamiltonian{matrix.stencil_side, matrix.diagonal});
    const std::vector<std::size_t> order = by_distance(all.values, shift);
    for (int state = 0; state < shape_.states; ++state) {
      co_await slot_.ask<request::Start>(0U, all.vector(order[state]));
      const bool good = co_await keep(state);
      if (!good) co_return false;
    }
    co_return true;
  }

  /// Tries the fast way with estimates, then with certain bounds and a smaller window, and at last the slow way.
  Task<bool> iterate(double certain_bound, const SparseHamiltonian& matrix, double shift) {
    co_await slot_.ask<request::Start>(next_seed_++);
    // 4L steps cross the lattice a few times, which is enough to see the edges of its spectrum.
    const auto probe = co_await slot_.ask<request::Probe>(std::clamp(4 * shape_.size, 32, 200));
    const double bound = std::min(estimate_bound(probe.result), certain_bound);
    const double wanted = window_states(shape_.size, shape_.states);
    // A window of more than a third of the spectrum would leave the polynomials too few terms to work with.
    const double window = std::min(wanted / (2 * estimate_density(probe.result, bound) * sites_), bound / 3);

    Outcome outcome = co_await search_window(bound, window, shape_.states > 1);
    if (outcome == Outcome::failed) outcome = co_await search_window(certain_bound, window / 2, true);
    if (outcome == Outcome::found) co_return true;
    if (shape_.states == 1) co_return co_await search_peak(certain_bound, window);
    // Where levels cluster, the slow way could pass over some. A large lattice is left to the direct solver.
    if (sites_ > kMostDenseRows) co_return false;
    co_return co_await dense(matrix, shift);
  }

 private:
  /// Keeps x as a finished state. False if its residual is too large.
  Task<bool> keep(int state) {
    const auto kept = co_await slot_.ask<request::Keep>(state);
    levels_.resize(state + 1);
    levels_[state] = {kept.energy, kept.residual};
    co_return kept.residual <= tolerance_;
  }

  /// One Lanczos step on a polynomial. False if the basis cannot grow any further.
  Task<bool> step(const std::vector<double>& scales, bool reorthogonalise, Tridiagonal& matrix) {
    const int count = static_cast<int>(matrix.diagonal.size()) + 1;
    co_await slot_.ask<request::Advance>(std::span(scales));
    const auto extended = co_await slot_.ask<request::Extend>(reorthogonalise ? 0 : std::max(count - 2, 0), count);
    matrix.diagonal.push_back(extended.overlap);
    matrix.coupling.push_back(extended.norm);
    co_return extended.norm > 0 && std::isfinite(extended.norm) && count + 1 < shape_.basis;
  }

  /// The fast way. One deep filter leaves only states with |E| < window. T_d(A/bound), with d odd, maps the window
  /// monotonically onto [−1, 1], so Lanczos on it finds the wanted states as the Ritz values nearest zero.
  ///
  /// Lanczos vectors stay orthogonal until a Ritz pair converges, and the pair nearest zero is among the first to do
  /// so. A search for one state can therefore do without reorthogonalisation.
  Task<Outcome> search_window(double bound, double window, bool reorthogonalise) {
    const std::vector<double> filter = WindowFilter(bound, window, kDepth).scales();
    co_await slot_.ask<request::Start>(next_seed_++);
    co_await slot_.ask<request::Advance>(std::span(filter));
    const auto first = co_await slot_.ask<request::Extend>();
    // A state at zero adds 1/3 to norm² on average. More than all sites together means that `bound` is no bound.
    if (!(first.norm * first.norm < sites_)) co_return Outcome::failed;
    // So little is left only if no state lies well inside the window.
    if (first.norm < 1e-3) co_return Outcome::empty_window;

    const auto degree = static_cast<std::size_t>(std::numbers::pi / 2 / std::asin(window / bound) - 1) | 1U;
    const std::vector<double> scales = chebyshev_scales(bound, degree);
    double goal = tolerance_ / window / 2;  // for the residual with the polynomial
    double last_error = 1;
    Tridiagonal matrix;
    // Diagonalising costs time, and no state converges before the basis is about 0.7 times the states in the window.
    auto next_look = static_cast<std::size_t>(0.7 * window_states(shape_.size, shape_.states));
    for (bool growing = true; growing;) {
      growing = co_await step(scales, reorthogonalise, matrix);
      const std::size_t order = matrix.diagonal.size();
      // The polynomial is at most 1 on the spectrum, so a larger coupling means that `bound` was too small.
      if (!(matrix.coupling.back() < 2)) break;
      // A tiny coupling means that the window has no more states to give, which is worth a look at once.
      if (growing && order < next_look && matrix.coupling.back() > 0.02) continue;

      const auto ritz = co_await slot_.ask<request::Ritz>(&matrix);
      std::vector<std::size_t> nearest = by_distance(ritz.result.values, 0);
      std::erase_if(nearest, [&](std::size_t i) { return std::abs(ritz.result.vector(i).front()) < kNoiseWeight; });
      const double error = window_error(ritz.result, nearest, matrix.coupling.back());
      // A small error that no longer halves is made of what the first filter let through. More steps will not cure it.
      const bool stalled = error < 1e-7 && error > last_error / 2;
      last_error = error;
      if (error > goal && !stalled) {  // the error falls by less than a decade a step, until the very end
        next_look = order + static_cast<std::size_t>(std::clamp(0.6 * std::log10(error / goal), 1.0, 8.0));
        continue;
      }
      const bool good = co_await keep_window_states(ritz.result, nearest, bound, window);
      if (good) co_return Outcome::found;
      // The true residual was larger than its estimate. Go on from the newest basis vector, with a stricter goal.
      goal = error / 4;
      next_look = order + 4;
      std::vector<double> newest(order);
      newest.push_back(1);
      co_await slot_.ask<request::Combine>(std::span(newest));
    }
    co_return Outcome::failed;
  }

  /// The largest residual among the wanted Ritz pairs; 1 while one of the next two might still turn out nearer.
  [[nodiscard]] double window_error(const Eigensystem& ritz, std::span<const std::size_t> nearest,
                                    double coupling) const {
    const auto wanted = static_cast<std::size_t>(shape_.states);
    if (nearest.size() < wanted) return 1;
    const auto residual = [&](std::size_t rank) { return coupling * std::abs(ritz.vector(nearest[rank]).back()); };
    const auto distance = [&](std::size_t rank) { return std::abs(ritz.values[nearest[rank]]); };
    double error = 0;
    for (std::size_t rank = 0; rank < wanted; ++rank) error = std::max(error, residual(rank));
    for (std::size_t rank = wanted; rank < std::min(wanted + 2, nearest.size()); ++rank) {
      if (distance(rank) - residual(rank) < distance(0)) error = std::max(error, residual(rank));
    }
    return error;
  }

  Task<bool> keep_window_states(const Eigensystem& ritz, std::span<const std::size_t> nearest, double bound,
                                double window) {
    // The residual multiplies each unwanted part of a state by its energy, so rounding errors far from the window count
    // most. A wide filter, which is a short polynomial, damps them by exp(−8). If that is not enough, the error lies
    // just outside the window, and a narrow filter follows.
    const double width = std::min(std::max(bound / 20, 3 * window), bound / 2);
    const std::vector<double> strip = WindowFilter(bound, width, 8).scales();
    for (int state = 0; state < shape_.states; ++state) {
      co_await slot_.ask<request::Combine>(ritz.vector(nearest[state]));
      co_await slot_.ask<request::Advance>(std::span(strip));
      bool good = co_await keep(state);
      if (!good) {
        const std::vector<double> narrow = WindowFilter(bound, window, 8).scales();
        co_await slot_.ask<request::Advance>(std::span(narrow));
        good = co_await keep(state);
      }
      if (!good || std::abs(levels_[state].energy) > window) co_return false;
    }
    co_return true;
  }

  /// The slow way, which assumes nothing about the density of states: restarted Lanczos on a shallow window filter,
  /// whose largest eigenvalue belongs to the nearest state. Each cycle's Ritz values bound the distances of the nearest
  /// states from above, and so give the next cycle a window that is certain to hold it.
  Task<bool> search_peak(double bound, double window) {
    constexpr int kCycles = 200;        // each narrows or widens the window, so far fewer reach any width
    constexpr double kContrast = 3;     // ln of the gain of the nearest state over the ripple
    constexpr std::size_t kSteps = 28;  // of a cycle
    // The work limit: some hundred times a usual state, and more on a small lattice, where products cost little.
    const double most_products = 200 * sites_ + 1e11 / sites_;
    double products = 0;
    double reach = 0;  // of the nearest state
    co_await slot_.ask<request::Start>(next_seed_++);
    for (int cycle = 0; cycle < kCycles && products < most_products; ++cycle) {
      // Deep enough for that contrast, but within what WindowFilter can do without overflow.
      const double depth =
          std::min(kContrast * window / std::sqrt(std::max(window * window - reach * reach, 1e-300)), 200.0);
      if (depth * bound / window > kLongestDegree) break;
      const WindowFilter filter(bound, window, depth);
      const std::vector<double> scales = filter.scales();
      Tridiagonal matrix;
      co_await slot_.ask<request::Extend>();
      for (bool growing = true; growing && matrix.diagonal.size() < kSteps;) {
        growing = co_await step(scales, true, matrix);
      }
      if (!std::isfinite(matrix.coupling.back())) break;
      products += static_cast<double>(filter.degree() * matrix.diagonal.size());

      const auto ritz = co_await slot_.ask<request::Ritz>(&matrix);
      const std::vector<std::size_t> best = by_distance(ritz.result.values, 2 * filter.sign());
      const auto distance = [&](std::size_t rank) {
        return filter.distance_at(filter.sign() * ritz.result.values[best[std::min(rank, best.size() - 1)]]);
      };
      if (distance(0) >= window) {  // the window is empty; nothing learnt is worth keeping
        window = std::min(2 * window, (window + bound) / 2);
        reach = 0;
        co_await slot_.ask<request::Start>(next_seed_++);
        continue;
      }

      co_await slot_.ask<request::Combine>(ritz.result.vector(best[0]));
      if (co_await keep(0)) co_return true;
      co_await slot_.ask<request::Combine>(ritz.result.vector(best[0]));
      reach = distance(0);
      // The next window holds five states to spare. Ritz values are rough, so it shrinks 16-fold at most.
      window = std::max(distance(6), window / 16);
    }
    co_return false;
  }

  FilterSlot& slot_;
  SlotShape shape_;
  double sites_, tolerance_;
  std::uint32_t next_seed_ = 0;
  std::vector<Level> levels_;
};

}  // namespace

SlotShape filter_shape(int size, int states) {
  // Lanczos needs somewhat more steps than the window has states, and their number varies from sample to sample.
  const int basis = static_cast<int>(1.4 * window_states(size, states)) + 24;
  return {size, size <= kLargestDenseSize ? 0 : basis, states};
}

Task<Solution> filtered_lanczos(FilterSlot& slot, SlotShape shape, Eigenproblem problem) {
  // Beyond the spectrum every target has the same nearest states.
  const Interval spectrum = gershgorin_bounds(*problem.matrix);
  const double shift = std::clamp(problem.target, spectrum.low, spectrum.high);
  const double bound = std::max(shift - spectrum.low, spectrum.high - shift);
  co_await slot.ask<request::Load>(std::span(problem.matrix->diagonal), shift);

  Search search(slot, shape, residual_tolerance(bound));
  Solution solution{.id = problem.id, .slot = slot.index};
  if (shape.size <= kLargestDenseSize) {
    solution.converged = co_await search.dense(*problem.matrix, shift);
  } else {
    solution.converged = co_await search.iterate(bound, *problem.matrix, shift);
  }
  if (solution.converged) solution.levels = search.levels();
  for (Level& level : solution.levels) level.energy += shift;
  co_return solution;
}

}  // namespace mfss
