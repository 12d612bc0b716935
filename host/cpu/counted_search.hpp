// Davidson's method finds states near a target, but can miss one: a second state of a degenerate level, for example. By
// Sylvester's law of inertia, a factorisation of H − x has as many negative pivots as H has levels below x. So two of
// them count the levels in an interval, and the search goes on, orthogonal to what it has, until the counts agree.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <map>
#include <numeric>
#include <tuple>
#include <utility>

#include "host/base/errors.hpp"
#include "host/base/parallel.hpp"
#include "host/cpu/factor_store.hpp"
#include "host/cpu/nearest_states.hpp"
#include "host/cpu/sparse_backend.hpp"
#include "host/solve/start_vector.hpp"

namespace mfss::cpu {

/// Only the first search works on blocks. In a later one, more states would make the small eigenproblem cost more than
/// the solves.
inline constexpr int kMostStatesAtOnce = 16;

/// In units of the typical hop. Within five times the promised residual, nothing decides how the states of two levels
/// mix.
inline constexpr double kSameLevel = 1e-10;

class SingleProblem final : public ProblemStream {
 public:
  SingleProblem(Eigenproblem problem, const std::function<bool()>& stop) : problem_(std::move(problem)), stop_(stop) {}

  std::optional<Eigenproblem> next() override { return std::exchange(problem_, std::nullopt); }
  void finished(std::span<const Solution> solutions) override { solution = solutions.front(); }
  bool cancelled() override { return stop_ && stop_(); }

  Solution solution;

 private:
  std::optional<Eigenproblem> problem_;
  const std::function<bool()>& stop_;
};

/// For a matrix whose hops are of order one, and the states nearest zero.
template <typename Scalar>
class CountedSearch {
 public:
  CountedSearch(std::shared_ptr<const SparseHamiltonian> matrix, FactorStore<Scalar>& factors,
                const NearestRequest& request)
      : matrix_(std::move(matrix)),
        factors_(factors),
        request_(request),
        is_balanced_(has_large_hops(*matrix_)),
        may_thin_(!is_balanced_ && !has_tiny_diagonal()) {}

  Eigenpairs run() {
    const int at_first = std::min(request_.count, kMostStatesInBlock);
    const bool is_found =
        search(0, at_first, at_first > kMostStatesInSingle ? Precision::double_precision : Precision::single) &&
        at_first == request_.count;
    const bool is_usual = is_found && request_.may_spare_counts && is_like_built_in();
    if (is_usual && !factors_.has_missed && !is_picked_for_a_count()) return nearest(false);
    if (is_found && is_clearly_complete()) return nearest(distance_of_last() <= tie());
    const double first_distance = is_usual ? distance_of_last() : 0;
    // Every state takes one search at worst, and a few more may be in vain.
    for (int round = 0; round < 2 * request_.count + 16; ++round) {
      const bool has_enough = found() >= request_.count;
      const double radius = has_enough ? distance_of_last() - tie() : radius_with_more_levels();
      const std::int64_t lacking = radius <= 0 ? 0 : missing({-radius, radius});
      if (radius <= 0 && finds_nearer_state()) continue;
      factors_.has_missed = factors_.has_missed || (is_usual && distance_of_last() < first_distance - tie());
      if (lacking == 0) return nearest();
      if (lacking > 0 && search_within({-radius, radius})) continue;
      // The count may be wrong. Where the shift is almost the whole diagonal, as at the zero modes of a clean lattice,
      // the pivots are tiny and rounding errors grow. They fall quickly as the shift moves away.
      constexpr double kWidestTie = 1e-4;
      ++failures_;
      if (has_enough) tie_ = std::min(10 * tie_, kWidestTie);
      radius_ *= 1.1;
    }
    throw failure("the {} state(s) nearest the energy could not all be found within the work limit", request_.count);
  }

 private:
  [[nodiscard]] int found() const { return static_cast<int>(found_.levels.size()); }
  [[nodiscard]] double distance_of_last() const {
    return std::abs(found_.levels[std::min(found(), request_.count) - 1].energy);
  }

  /// In over one row in a hundred, as with chiral symmetry. A thinning would raise all those pivots.
  [[nodiscard]] bool has_tiny_diagonal() const {
    const auto is_tiny = [](double entry) { return std::abs(entry) < 4 * smallest_pivot(Precision::single); };
    return 100 * std::ranges::count_if(matrix_->diagonal, is_tiny) > matrix_->rows();
  }

  /// Whether every row has its own random energy. No symmetry can then make a level degenerate, and the levels do not
  /// cluster, which is how a search comes to miss one.
  [[nodiscard]] bool is_like_built_in() const {
    constexpr int kFewestRows = 2000;      // for fewer, a count is cheap
    constexpr double kLeastSpread = 0.25;  // of the middle half, in hops
    if (matrix_->rows() < kFewestRows || !may_thin_ || matrix_->overlap || distance_of_last() <= tie()) return false;
    std::vector<double> sorted = matrix_->diagonal;
    std::ranges::sort(sorted);
    // Two random energies of 32 bits can be equal, but only a symmetry makes one in a hundred so.
    const std::size_t alike = request_.has_kramers_pairs ? 2 : 1;
    const int repeated =
        std::transform_reduce(sorted.begin() + alike, sorted.end(), sorted.begin(), 0, std::plus(), std::equal_to());
    return 100 * repeated < matrix_->rows() && sorted[sorted.size() * 3 / 4] - sorted[sorted.size() / 4] > kLeastSpread;
  }

  /// One in 32, by its own numbers.
  [[nodiscard]] bool is_picked_for_a_count() const {
    return start_amplitude(std::bit_cast<std::uint64_t>(matrix_->diagonal[0]) >> 16U, 0) > 1 - 2.0 / 32;
  }

  /// Levels whose distances differ by less than this count as equally near. The factor in double precision is that of a
  /// matrix which differs from ours by its smallest pivot, 1.5·10⁻⁸, so its counts cannot tell them apart.
  [[nodiscard]] double tie() const { return tie_ + 1e-12 * (found() == 0 ? 0 : distance_of_last()); }

  [[nodiscard]] int found_in(Interval range) const {
    return static_cast<int>(std::ranges::count_if(
        found_.levels, [&](const Level& level) { return level.energy > range.low && level.energy < range.high; }));
  }

  /// `may_be_degenerate` if no count has ruled out another state at the last level.
  Eigenpairs nearest(bool may_be_degenerate = true) {
    found_.levels.resize(request_.count);
    found_.states.resize(request_.count);
    Eigenpairs result = found_;
    if (request_.wants_partner && may_be_degenerate) {
      const double last = found_.levels.back().energy;
      // Right on the level the factor would be singular, and beside many zero modes it is poor for some way.
      for (const double offset : {1e-7, 1e-5, 1e-3}) {
        if (search(last + offset, 1, Precision::double_precision)) break;
      }
      for (int i = 0; i < found(); ++i) {
        if (std::abs(found_.levels[i].energy - last) < kSameLevel && !is_among(result, found_.states[i]))
          result.partner = found_.states[i];
      }
    }
    const std::size_t length = matrix_->rows() * kDoublesIn<Scalar>;
    for (std::vector<double>& state : result.states) state.resize(length);
    if (!result.partner.empty()) result.partner.resize(length);
    return result;
  }

  static bool is_among(const Eigenpairs& pairs, const std::vector<double>& state) {
    return std::ranges::find(pairs.states, state) != pairs.states.end();
  }

  BalancedFactor<Scalar>& factor(Precision precision, bool is_for_search = false) {
    const bool may_compress = is_for_search && !matrix_->overlap && request_.count < kFewestStatesInBlock;
    BalancedFactor<Scalar>& own = factors_.factor({precision, may_thin_, may_compress, request_.has_kramers_pairs});
    own.lean(0);
    return own;
  }

  /// With `lean` = 1 the count is of the levels that may be below the energy, and with −1 of those that must be.
  std::int64_t levels_below(double energy, Precision precision, int lean) {
    const auto [entry, is_new] = counts_.try_emplace({energy, precision, is_balanced_ ? lean : 0});
    if (!is_new) return entry->second;
    BalancedFactor<Scalar>& own = factor(precision);
    own.lean(lean);
    const Factorised made = factorise_at(own, *matrix_, energy, [&] { return request_.stop && request_.stop(); });
    if (!made.done) throw Stopped();
    return entry->second = *made.below;
  }

  std::int64_t missing(Interval range, Precision precision = Precision::double_precision) {
    return levels_below(range.high, precision, 1) - levels_below(range.low, precision, -1) - found_in(range);
  }

  /// The usual case, in single precision. Any other level in the interval, even a harmless one, leads to the exact
  /// test.
  bool is_clearly_complete() {
    if (distance_of_last() <= tie()) return is_on_target();
    const double radius = radius_beyond(distance_of_last(), request_.count);
    return missing({-radius, radius}, Precision::single) == 0;
  }

  [[nodiscard]] bool is_on_target() const { return distance_of_last() <= residual_tolerance(1); }

  /// No count can see into so small an interval, but a search can.
  bool finds_nearer_state() {
    const double before = distance_of_last();
    return !is_on_target() && search(0, 1, Precision::double_precision) &&
           distance_of_last() < before - residual_tolerance(1);
  }

  /// For as long as too few states are known: a radius that holds some unknown ones, and about as many as are wanted.
  double radius_with_more_levels() {
    const double reach = found() == 0 ? 1.0 / matrix_->rows() : distance_of_last() * request_.count / found();
    // While the last radius still has some, its counts are known already.
    if (radius_ == 0) radius_ = reach + tie();
    while (missing({-radius_, radius_}) <= 0) {
      radius_ = std::max(2 * radius_, std::min(reach, 16 * radius_));
      if (!std::isfinite(radius_)) throw failure("the levels of the matrix could not be counted");
    }
    return radius_;
  }

  /// Searches where levels are missing, nearest zero first. False if that gave no state in the range.
  bool search_within(Interval range) {
    const Interval whole = range;
    // A search is slow if many known states lie nearer its target than the unknown ones, so halve the range until few
    // are in it. After a failure, close in on the missing level: a target right beside it singles it out.
    const int least_halvings = std::min(6 * failures_, 30);
    for (int halvings = 0; halvings < least_halvings || (found_in(range) > kMostStatesAtOnce && halvings < 8);
         ++halvings) {
      const double middle = range.low + 0.4871 * (range.high - range.low);  // not 1/2, where a symmetry may put a level
      Interval near{range.low, middle};
      Interval far{middle, range.high};
      if (middle < 0) std::swap(near, far);
      range = missing(near) > 0 ? near : far;
    }
    const auto states =
        static_cast<int>(std::clamp<std::int64_t>(missing(range), 1, std::min(request_.count, kMostStatesAtOnce)));
    const int before = found_in(whole);
    search((range.low + range.high) / 2, failures_ % 2 == 1 ? 1 : states, Precision::double_precision);
    return found_in(whole) > before;
  }

  /// Adds the states nearest `target` among those that are orthogonal to the known ones.
  bool search(double target, int states, Precision precision) {
    SparseBackend<Scalar> backend(factor(precision, true), matrix_->rows(), direct_shape(0, states));
    std::vector<const double*> known;
    known.reserve(found_.states.size());
    for (const std::vector<double>& state : found_.states) known.push_back(state.data());
    backend.exclude(std::move(known));
    SingleProblem stream({.matrix = matrix_, .target = target}, request_.stop);
    solve_in_batches(backend, stream, {found(), searches_ == 0 ? 1 : states, searches_ << 16U, true});
    ++searches_;
    if (stream.cancelled()) throw Stopped();
    for (int state = 0; state < std::ssize(stream.solution.levels); ++state) {
      const Level level = stream.solution.levels[state];
      const auto distance = [](const Level& each) { return std::abs(each.energy); };
      const auto place = std::ranges::upper_bound(found_.levels, distance(level), {}, distance) - found_.levels.begin();
      found_.levels.insert(found_.levels.begin() + place, level);
      const std::span<const double> values = backend.padded_state(state);
      found_.states.emplace(found_.states.begin() + place, values.begin(), values.end());
    }
    return stream.solution.converged;
  }

  std::shared_ptr<const SparseHamiltonian> matrix_;
  FactorStore<Scalar>& factors_;
  const NearestRequest& request_;
  bool is_balanced_, may_thin_;
  Eigenpairs found_;  ///< nearest first
  std::map<std::tuple<double, Precision, int>, std::int64_t> counts_;
  double tie_ = 1e-7;
  double radius_ = 0;
  std::uint32_t searches_ = 0;
  int failures_ = 0;
};

}  // namespace mfss::cpu
