// The filtered Lanczos algorithm for one sample. A = H − target, so the wanted states are those nearest zero.
#include <algorithm>
#include <cmath>
#include <numbers>

#include "mfss/solve/dense.hpp"
#include "mfss/solve/filter.hpp"
#include "mfss/solve/filter_slot.hpp"
#include "mfss/solve/polynomial.hpp"
#include "mfss/solve/spectrum_probe.hpp"

namespace mfss {
namespace {

constexpr double kDepth = 28;          ///< the first filter damps what is outside the window by exp(−kDepth)
constexpr double kNoiseWeight = 1e-9;  ///< a Ritz pair with less of the start vector grew out of rounding noise
constexpr double kLongestDegree = 0x1p24;

/// The states that the window should hold. More of them need fewer products with H, but a larger Ritz problem.
double window_states(int size, int states) { return std::clamp(5.0 * size - 20, 16.0, 128.0) + 2.0 * (states - 1); }

enum class Outcome : std::uint8_t { found, empty_window, failed };

class Search {
 public:
  Search(FilterSlot& slot, SlotShape shape, double tolerance)
      : slot_(slot), shape_(shape), sites_(static_cast<double>(site_count(shape.size))), tolerance_(tolerance) {}

  [[nodiscard]] const std::vector<Level>& levels() const { return levels_; }

  Task<bool> dense(const Hamiltonian& hamiltonian, double shift) {
    const Eigensystem all = diagonalise(hamiltonian);
    const std::vector<std::size_t> order = by_distance(all.values, shift);
    for (int state = 0; state < shape_.states; ++state) {
      co_await slot_.ask<request::Start>(0U, all.vector(order[state]));
      const bool good = co_await keep(state);
      if (!good) co_return false;
    }
    co_return true;
  }

  /// Tries the fast way with estimates, then with certain bounds and a smaller window, and at last the slow way.
  Task<bool> iterate(double certain_bound) {
    co_await slot_.ask<request::Start>(next_seed_++);
    const auto probe = co_await slot_.ask<request::Probe>(std::clamp(4 * shape_.size, 32, 200));
    const double bound = std::min(estimate_bound(probe.result), certain_bound);
    const double wanted = window_states(shape_.size, shape_.states);
    const double window = std::min(wanted / (2 * estimate_density(probe.result, bound) * sites_), bound / 3);

    Outcome outcome = co_await search_window(bound, window, shape_.states > 1);
    if (outcome == Outcome::failed) outcome = co_await search_window(certain_bound, window / 2, true);
    if (outcome == Outcome::found) co_return true;
    co_return co_await search_peak(certain_bound, window);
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
    if (first.norm < 1e-3) co_return Outcome::empty_window;

    const auto degree = static_cast<std::size_t>(std::numbers::pi / 2 / std::asin(window / bound) - 1) | 1U;
    const std::vector<double> scales = chebyshev_scales(bound, degree);
    double goal = tolerance_ / window / 2;  // for the residual with the polynomial
    double last_error = 1;
    Tridiagonal matrix;
    auto next_look = static_cast<std::size_t>(0.7 * window_states(shape_.size, shape_.states));
    for (bool growing = true; growing;) {
      growing = co_await step(scales, reorthogonalise, matrix);
      const std::size_t order = matrix.diagonal.size();
      if (!(matrix.coupling.back() < 2)) break;
      if (growing && order < next_look && matrix.coupling.back() > 0.02) continue;

      const auto ritz = co_await slot_.ask<request::Ritz>(&matrix);
      std::vector<std::size_t> nearest = by_distance(ritz.result.values, 0);
      std::erase_if(nearest, [&](std::size_t i) { return std::abs(ritz.result.vector(i).front()) < kNoiseWeight; });
      const double error = window_error(ritz.result, nearest, matrix.coupling.back());
      const bool stalled = error < 1e-7 && error > last_error / 2;  // on what the first filter let through
      last_error = error;
      if (error > goal && !stalled) {  // the error falls by less than a decade a step, until the very end
        next_look = order + static_cast<std::size_t>(std::clamp(0.6 * std::log10(error / goal), 1.0, 8.0));
        continue;
      }
      const bool good = co_await keep_window_states(ritz.result, nearest, bound, window);
      if (good) co_return Outcome::found;
      goal = error / 4;
      next_look = order + 4;
      std::vector<double> newest(order + 1);
      newest.back() = 1;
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
      if (distance(rank) - residual(rank) < distance(wanted - 1)) error = std::max(error, residual(rank));
    }
    return error;
  }

  Task<bool> keep_window_states(const Eigensystem& ritz, std::span<const std::size_t> nearest, double bound,
                                double window) {
    // Rounding noise far from the window weighs heavily in the residual. A short, wide filter strips it. If that is
    // not enough, the state had little weight in the start vector, and what lies just outside the window must go too.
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
  /// whose largest eigenvalues belong to the wanted states. Each cycle's Ritz values bound the distances of the nearest
  /// states from above, and so give the next cycle a window that is certain to hold them.
  Task<bool> search_peak(double bound, double window) {
    constexpr int kCycles = 200;
    constexpr double kContrast = 3;  // ln of the gain of the farthest wanted state over the ripple
    const auto wanted = static_cast<std::size_t>(shape_.states);
    const double most_products = 200 * sites_ + 1e11 / sites_;
    double products = 0;
    double reach = 0;  // of the farthest wanted state
    co_await slot_.ask<request::Start>(next_seed_++);
    for (int cycle = 0; cycle < kCycles && products < most_products; ++cycle) {
      const double depth =
          std::min(kContrast * window / std::sqrt(std::max(window * window - reach * reach, 1e-300)), 200.0);
      if (depth * bound / window > kLongestDegree) break;
      const WindowFilter filter(bound, window, depth);
      const std::vector<double> scales = filter.scales();
      Tridiagonal matrix;
      co_await slot_.ask<request::Extend>();
      for (bool growing = true; growing && matrix.diagonal.size() < 24 + 4 * wanted;) {
        growing = co_await step(scales, true, matrix);
      }
      if (!std::isfinite(matrix.coupling.back()) || matrix.diagonal.size() < wanted) break;
      products += static_cast<double>(filter.degree() * matrix.diagonal.size());

      const auto ritz = co_await slot_.ask<request::Ritz>(&matrix);
      const std::vector<std::size_t> best = by_distance(ritz.result.values, 2 * filter.sign());
      const auto distance = [&](std::size_t rank) {
        return filter.distance_at(filter.sign() * ritz.result.values[best[std::min(rank, best.size() - 1)]]);
      };
      if (distance(wanted - 1) >= window) {  // too few states in the window; nothing learnt is worth keeping
        window = std::min(2 * window, (window + bound) / 2);
        reach = 0;
        co_await slot_.ask<request::Start>(next_seed_++);
        continue;
      }

      bool good = true;
      std::vector<double> restart(best.size());
      for (std::size_t state = 0; state < wanted; ++state) {
        const std::span<const double> vector = ritz.result.vector(best[state]);
        std::ranges::transform(restart, vector, restart.begin(), std::plus());
        if (!good) continue;
        co_await slot_.ask<request::Combine>(vector);
        good = co_await keep(static_cast<int>(state));
      }
      if (good) co_return true;
      co_await slot_.ask<request::Combine>(std::span(restart));
      reach = distance(wanted - 1);
      window = std::max(distance(wanted + 5), window / 16);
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
  const int basis = static_cast<int>(1.4 * window_states(size, states)) + 24;
  return {size, size <= kLargestDenseSize ? 0 : basis, states};
}

Task<Solution> filtered_lanczos(FilterSlot& slot, SlotShape shape, Problem problem) {
  // Beyond the spectrum every target has the same nearest states.
  const Interval spectrum = gershgorin_bounds(problem.hamiltonian);
  const double shift = std::clamp(problem.target, spectrum.low, spectrum.high);
  const double bound = std::max(shift - spectrum.low, spectrum.high - shift);
  co_await slot.ask<request::Load>(std::span(problem.hamiltonian.potential), shift);

  Search search(slot, shape, residual_tolerance(bound));
  Solution solution{.id = problem.id, .slot = slot.index};
  if (shape.size <= kLargestDenseSize) {
    solution.converged = co_await search.dense(problem.hamiltonian, shift);
  } else {
    solution.converged = co_await search.iterate(bound);
  }
  if (solution.converged) solution.levels = search.levels();
  for (Level& level : solution.levels) level.energy += shift;
  co_return solution;
}

}  // namespace mfss
