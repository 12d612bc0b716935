// Davidson's method finds states near a target, but can miss one: a second state of a degenerate level, for example. By
// Sylvester's law of inertia, a factorisation of H − x has as many negative pivots as H has levels below x. So two of
// them count the levels in an interval, and the search goes on, orthogonal to what it has, until the counts agree.
#include "host/cpu/nearest_states.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <tuple>
#include <utility>

#include "host/base/errors.hpp"
#include "host/base/parallel.hpp"
#include "host/cpu/sparse_backend.hpp"
#include "host/solve/dense.hpp"
#include "host/solve/ritz_pairs.hpp"

namespace mfss::cpu {
namespace {

/// More states in one search would make its small eigenproblem cost more than the solves.
constexpr int kMostStatesAtOnce = 16;

/// One for each precision, made when it is first needed.
template <typename Scalar>
using FactorPair = std::array<std::unique_ptr<SparseFactor<Scalar>>, 2>;

class SingleProblem final : public ProblemStream {
 public:
  SingleProblem(Problem problem, const std::function<bool()>& stop) : problem_(std::move(problem)), stop_(stop) {}

  std::optional<Problem> next() override { return std::exchange(problem_, std::nullopt); }
  void finished(std::span<const Solution> solutions) override { solution = solutions.front(); }
  bool cancelled() override { return stop_ && stop_(); }

  Solution solution;

 private:
  std::optional<Problem> problem_;
  const std::function<bool()>& stop_;
};

/// For a matrix whose hops are of order one, and the states nearest zero.
template <typename Scalar>
class CountedSearch {
 public:
  CountedSearch(std::shared_ptr<const SparseHamiltonian> matrix, const Ordering& ordering, FactorPair<Scalar>& factors,
                const NearestRequest& request)
      : matrix_(std::move(matrix)), ordering_(ordering), factors_(factors), request_(request) {}

  Eigenpairs run() {
    const int at_first = std::min(request_.count, kMostStatesAtOnce);
    if (search(0, at_first, Precision::single) && at_first == request_.count && is_clearly_complete()) return nearest();
    // Every state takes one search at worst, and a few more may be in vain.
    for (int round = 0; round < 2 * request_.count + 16; ++round) {
      const bool has_enough = found() >= request_.count;
      const double radius = has_enough ? distance_of_last() - tie() : radius_with_more_levels();
      const std::int64_t lacking = radius <= 0 ? 0 : missing({-radius, radius});
      if (radius <= 0 && finds_nearer_state()) continue;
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

  /// Levels whose distances differ by less than this count as equally near. The factor in double precision is that of a
  /// matrix which differs from ours by its smallest pivot, 1.5·10⁻⁸, so its counts cannot tell them apart.
  [[nodiscard]] double tie() const { return tie_ + 1e-12 * (found() == 0 ? 0 : distance_of_last()); }

  [[nodiscard]] int found_in(Interval range) const {
    return static_cast<int>(std::ranges::count_if(
        found_.levels, [&](const Level& level) { return level.energy > range.low && level.energy < range.high; }));
  }

  Eigenpairs nearest() {
    found_.levels.resize(request_.count);
    found_.states.resize(request_.count);
    for (std::vector<double>& state : found_.states) state.resize(matrix_->rows() * kDoublesIn<Scalar>);
    return std::move(found_);
  }

  SparseFactor<Scalar>& factor(Precision precision) {
    auto& own = factors_[precision == Precision::single ? 0 : 1];
    if (!own) own = make_sparse_factor<Scalar>(ordering_, precision, request_.threads);
    return *own;
  }

  std::int64_t levels_below(double energy, Precision precision) {
    const auto [entry, is_new] = counts_.try_emplace({energy, precision});
    if (!is_new) return entry->second;
    const Factorised made = factor(precision).factorise(matrix_->diagonal, matrix_->hops<Scalar>(), energy,
                                                        [&] { return request_.stop && request_.stop(); });
    if (!made.done) throw Stopped();
    return entry->second = *made.below;
  }

  std::int64_t missing(Interval range, Precision precision = Precision::double_precision) {
    return levels_below(range.high, precision) - levels_below(range.low, precision) - found_in(range);
  }

  /// The usual case, in single precision. Its counts see each level moved by up to about 10⁻⁵, so the interval reaches
  /// a twentieth of a spacing beyond the last state. Any other level in it, even a harmless one, leads to the exact
  /// test.
  bool is_clearly_complete() {
    if (distance_of_last() <= tie()) return is_on_target();
    const double radius = distance_of_last() * (1 + 0.05 / request_.count) + 2e-5;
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
    SparseBackend<Scalar> backend(factor(precision), matrix_->rows(), direct_shape(0, states));
    std::vector<const double*> known;
    known.reserve(found_.states.size());
    for (const std::vector<double>& state : found_.states) known.push_back(state.data());
    backend.exclude(std::move(known));
    SingleProblem stream({.target = target, .matrix = matrix_}, request_.stop);
    solve_in_batches(backend, stream, {found(), searches_ == 0 ? 1 : states, searches_ << 16U});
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
  const Ordering& ordering_;
  FactorPair<Scalar>& factors_;
  const NearestRequest& request_;
  Eigenpairs found_;  ///< nearest first
  std::map<std::pair<double, Precision>, std::int64_t> counts_;
  double tie_ = 1e-7;
  double radius_ = 0;
  std::uint32_t searches_ = 0;
  int failures_ = 0;
};

/// By dense diagonalisation, whose residuals are at the level of rounding.
template <typename Scalar>
Eigenpairs nearest_densely(const SparseHamiltonian& matrix, int count) {
  std::vector<std::vector<Scalar>> columns(matrix.rows());
  for (int row = 0; row < matrix.rows(); ++row) {
    columns[row].resize(row + 1);
    columns[row][row] = matrix.diagonal[row];
    for (int entry = matrix.pattern->starts[row]; entry < matrix.pattern->starts[row + 1]; ++entry) {
      if (const int other = matrix.pattern->columns[entry]; other < row)
        columns[row][other] = conjugated(matrix.hops<Scalar>()[entry]);
    }
  }
  const RitzPairs<Scalar> all = ritz_pairs(columns, false);
  const double rounding = 1e-15 * std::max(-all.values.front(), all.values.back());
  const std::vector<std::size_t> order = by_distance(all.values, 0);
  Eigenpairs nearest;
  for (const std::size_t i : std::span(order).first(count)) {
    nearest.levels.push_back({all.values[i], rounding});
    const auto* first = reinterpret_cast<const double*>(all.vector(i).data());
    nearest.states.emplace_back(first, first + all.vector(i).size() * kDoublesIn<Scalar>);
  }
  return nearest;
}

/// The power of two at or below the typical hop. Dividing by it is exact, and gives the matrix the scale that the
/// solver's thresholds are made for.
double unit_of(const SparseHamiltonian& matrix, double energy) {
  const auto median = [](std::vector<double> sizes) {
    std::erase(sizes, 0.0);
    if (sizes.empty()) return 0.0;
    std::ranges::nth_element(sizes, sizes.begin() + std::ssize(sizes) / 2);
    return sizes[sizes.size() / 2];
  };
  // Of each row only the largest counts, so that many weak long-range hops do not hide the strong ones.
  std::vector<double> hops(matrix.rows());
  std::vector<double> diagonal(matrix.rows());
  for (int row = 0; row < matrix.rows(); ++row) {
    diagonal[row] = std::abs(matrix.diagonal[row] - energy);
    for (int entry = matrix.pattern->starts[row]; entry < matrix.pattern->starts[row + 1]; ++entry)
      hops[row] = std::max({hops[row], std::abs(matrix.hop(entry).real()), std::abs(matrix.hop(entry).imag())});
  }
  // If the hops are tiny beside the diagonal, it is the spacing of that which matters.
  const double typical = std::max(median(hops), 1e-3 * median(diagonal));
  return typical > 0 ? std::ldexp(1.0, std::ilogb(typical)) : 1;
}

/// (H − energy) / unit.
SparseHamiltonian rescaled(SparseHamiltonian matrix, double energy, double unit) {
  for (double& value : matrix.diagonal) value = (value - energy) / unit;
  for (double& value : matrix.real_hops) value /= unit;
  for (ComplexNumber& value : matrix.complex_hops) value /= unit;
  return matrix;
}

}  // namespace

struct NearestStates::Factors {
  std::shared_ptr<const Ordering> ordering;
  int threads = 1;
  std::tuple<FactorPair<double>, FactorPair<ComplexNumber>> pairs;
};

NearestStates::NearestStates() = default;
NearestStates::~NearestStates() = default;

Eigenpairs NearestStates::find(const SparseHamiltonian& hamiltonian, const Positions& positions,
                               const NearestRequest& request) {
  const int rows = hamiltonian.rows();
  if (request.count < 1 || request.count > rows)
    throw bad_input("{}: {} is out of range; it must be from 1 to the matrix's {} rows", labelled("k"), request.count,
                    rows);
  if (positions.dimension > 4 || positions.coordinates.size() != static_cast<std::size_t>(rows) * positions.dimension ||
      !std::ranges::all_of(positions.coordinates, [](double x) { return std::isfinite(x); }))
    throw bad_input("{}: each of the {} rows needs one to four finite coordinates", labelled("positions"), rows);

  // Beyond the spectrum every energy has the same nearest states, and one far beyond would swamp the diagonal.
  double energy = checked_energy("energy", request.energy);
  const double rough_unit = unit_of(hamiltonian, hamiltonian.diagonal.front());
  const Interval spectrum = gershgorin_bounds(rescaled(hamiltonian, 0, rough_unit));
  energy = std::clamp(energy, spectrum.low * rough_unit, spectrum.high * rough_unit);
  const double unit = unit_of(hamiltonian, energy);
  const auto matrix = std::make_shared<const SparseHamiltonian>(rescaled(hamiltonian, energy, unit));
  constexpr double kLargestEntry = 1e30;  // single precision ends at 3·10³⁸, and the factor's entries grow
  if (const Interval own = gershgorin_bounds(*matrix); !(std::max(-own.low, own.high) < kLargestEntry))
    throw bad_input("the matrix has entries over {:g} times its typical one, which is the limit", kLargestEntry);

  const auto solve = [&]<typename Scalar>(Scalar /*kind*/) {
    // If the known states and a search's basis would fill much of the space, dense diagonalisation is quicker.
    if (rows <= 4 * request.count + direct_shape(0, std::min(request.count, kMostStatesAtOnce)).basis)
      return nearest_densely<Scalar>(*matrix, request.count);
    const std::shared_ptr<const Ordering> ordering = ordering_of(matrix->pattern, positions);
    if (!factors_ || factors_->ordering != ordering || factors_->threads != request.threads)
      factors_ = std::make_unique<Factors>(Factors{ordering, request.threads});
    return CountedSearch<Scalar>(matrix, *ordering, std::get<FactorPair<Scalar>>(factors_->pairs), request).run();
  };
  Eigenpairs pairs = matrix->is_complex() ? solve(ComplexNumber()) : solve(0.0);
  for (Level& level : pairs.levels) level = {energy + unit * level.energy, unit * level.residual};
  return pairs;
}

std::size_t NearestStates::bytes(const Ordering& ordering, bool is_complex, int count) {
  SlotShape shape = direct_shape(0, std::min(count, kMostStatesAtOnce));
  shape.states += 2 * count;
  return 3 * sparse_factor_bytes(ordering, is_complex, Precision::single) +
         2 * sparse_backend_bytes(*ordering.pattern, is_complex, shape);
}

}  // namespace mfss::cpu
