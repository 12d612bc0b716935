#include <cmath>
#include <numeric>

#include "host/base/errors.hpp"
#include "host/base/parallel.hpp"
#include "host/cpu/moments_kernel.hpp"
#include "host/cpu/nearest_states.hpp"
#include "host/model/overlap.hpp"
#include "run/hardware/counted_batch.hpp"
#include "run/hardware/engine.hpp"

namespace mfss {
namespace {

/// A graph has only the moments of single rows. Those of the larger boxes that a store has room for are NaN.
Moments moments_of_cells(const std::vector<double>& intensities, const MomentPlan& plan, bool is_graph) {
  if (!is_graph) return cpu::box_moments(intensities, plan, Values::intensity);
  const MomentPlan chain(static_cast<int>(intensities.size()), plan.q, 1);
  const Moments found = cpu::box_moments(intensities, chain, Values::intensity);
  const std::vector<double> none(plan.q.size() * plan.boxes.size(), NAN);
  Moments moments{none, none};
  for (std::size_t i = 0; i < plan.q.size(); ++i) {
    moments.r[i * plan.boxes.size()] = found.r[i * chain.boxes.size()];
    moments.s[i * plan.boxes.size()] = found.s[i * chain.boxes.size()];
  }
  return moments;
}

void require_rows(const Eigenproblem& problem, int states) {
  if (const auto left = problem.matrix->rows() - std::ssize(problem.vacant_rows); left < states)
    throw bad_input("its vacancies leave a sample {} row(s), which are too few", left);
}

/// Gives the vacant rows a level that is further from the target than any true one. The pattern stays, and with it the
/// ordering.
SparseHamiltonian with_vacancies_far_away(const Eigenproblem& problem, int states) {
  SparseHamiltonian matrix = *problem.matrix;
  require_rows(problem, states);
  const auto [low, high] = gershgorin_bounds(matrix);
  const double far = 2 * (high - low) + (high == low ? 1 : 0);
  for (const int row : problem.vacant_rows) matrix.diagonal[row] = problem.target > high ? low - far : high + far;
  return matrix;
}

SparseHamiltonian without_stencil(const SparseHamiltonian& cubic) {
  const std::shared_ptr<const Structure> structure = structure_of(Symmetry::orthogonal, 3, cubic.stencil_side);
  SparseHamiltonian matrix{.pattern = {structure, &structure->entries.pattern}, .diagonal = cubic.diagonal};
  matrix.real_hops.assign(matrix.pattern->columns.size(), 1);
  return matrix;
}

/// Nothing is known of a user's matrices, so each gets the search that checks itself by counting levels.
class UserEngine final : public Engine, public StateHolder {
 public:
  explicit UserEngine(EngineSpec spec) : spec_(std::move(spec)) {}

  void solve(ProblemStream& stream) override {
    const auto finish = [&](const Eigenproblem& problem, std::optional<cpu::Eigenpairs> head_start) {
      const Solution solution = solve_one(problem, std::move(head_start), stream);
      if (solution.converged || !stream.cancelled()) stream.finished({&solution, 1});
    };
    const auto prepare = [&](const Eigenproblem& problem) {
      return cpu::plain_form(*matrix_of(problem), {problem.target, levels_for(spec_)});
    };
    if (spec_.gpu) return solve_and_count(spec_, stream, {prepare, finish});
    while (const std::optional<Eigenproblem> problem = stream.cancelled() ? std::nullopt : stream.next())
      finish(*problem, std::nullopt);
  }

  StateHolder& states() override { return *this; }
  [[nodiscard]] int slots() const override { return spec_.slots; }

  std::vector<Moments> moments(std::span<const int> slots, const MomentPlan& plan) override {
    std::vector<Moments> result(slots.size() * spec_.states);
    for (std::size_t state = 0; state < result.size(); ++state)
      result[state] = moments_of_cells(cell_intensities(states_[state]), plan, spec_.model->is_graph());
    return result;
  }

  std::vector<double> amplitudes(int /*slot*/, int state) override { return states_.at(state); }

 private:
  [[nodiscard]] std::vector<double> cell_intensities(const std::vector<double>& state) const {
    const std::vector<double> of_rows =
        overlap_ ? mulliken_shares(*overlap_, state) : intensities_of(state, cells_.size());
    std::vector<double> of_cells(spec_.model->is_graph() ? cells_.size()
                                                         : cell_count(spec_.size, spec_.model->dimension));
    for (std::size_t row = 0; row < cells_.size(); ++row) of_cells[cells_[row]] += of_rows[row];
    if (overlap_) {  // a negative share has no moments, and counts by its size
      for (double& share : of_cells) share = std::abs(share);
      const double sum = std::accumulate(of_cells.begin(), of_cells.end(), 0.0);
      for (double& share : of_cells) share /= sum;
    }
    return of_cells;
  }

  /// Whether the moments depend on which state of a level was taken. They do not for a Kramers pair, or for two spins
  /// that do not mix, since there all states have the same intensities.
  [[nodiscard]] bool is_arbitrary(const cpu::Eigenpairs& found) const {
    const auto differ = [&](const std::vector<double>& first, const std::vector<double>& second) {
      // A residual of 10⁻¹¹ over a spacing of 10⁻⁷ leaves less than this; two unrelated states differ by about 1.
      constexpr double kSameIntensities = 1e-3;
      const std::vector<double> a = cell_intensities(first);
      const std::vector<double> b = cell_intensities(second);
      return std::transform_reduce(a.begin(), a.end(), b.begin(), 0.0, std::plus(),
                                   [](double x, double y) { return std::abs(x - y); }) > kSameIntensities;
    };
    for (std::size_t i = 0; i < found.levels.size(); ++i) {
      for (std::size_t j = 0; j < i; ++j) {
        if (std::abs(found.levels[i].energy - found.levels[j].energy) < found.resolution &&
            differ(found.states[i], found.states[j]))
          return true;
      }
    }
    return !found.partner.empty() && differ(found.partner, found.states.back());
  }

  [[nodiscard]] std::shared_ptr<const SparseHamiltonian> matrix_of(const Eigenproblem& problem) const {
    if (problem.matrix->stencil_side > 0) return std::make_shared<SparseHamiltonian>(without_stencil(*problem.matrix));
    if (problem.vacant_rows.empty()) return problem.matrix;
    return std::make_shared<SparseHamiltonian>(with_vacancies_far_away(problem, levels_for(spec_)));
  }

  /// The rows that are left have their own ordering, which costs far less than factorising the vacant ones would.
  cpu::Eigenpairs find_without_vacancies(const Eigenproblem& problem, const cpu::NearestRequest& request) {
    const SparseHamiltonian& whole = *problem.matrix;
    require_rows(problem, request.count);
    const auto [matrix, rows] = without_rows(whole, problem.vacant_rows);
    Positions positions{.dimension = problem.positions.dimension};
    for (const int row : rows) {
      for (int axis = 0; axis < positions.dimension; ++axis)
        positions.coordinates.push_back(problem.positions.of(row, axis));
    }
    cpu::Eigenpairs found = search_.find(matrix, positions, request);
    const std::size_t parts = whole.is_complex() ? 2 : 1;
    const auto spread = [&, &rows = rows](std::vector<double>& state) {
      std::vector<double> all(state.empty() ? 0 : parts * whole.rows());
      const std::size_t own = state.size() / rows.size();  // rows without any hop are real
      for (std::size_t i = 0; i < state.size(); ++i) all[rows[i / own] * parts + i % own] = state[i];
      state = std::move(all);
    };
    std::ranges::for_each(found.states, spread);
    spread(found.partner);
    return found;
  }

  Solution solve_one(const Eigenproblem& problem, std::optional<cpu::Eigenpairs> head_start, ProblemStream& stream) {
    cells_ = cells_of_rows(problem.positions, problem.matrix->rows(), spec_.size);
    const bool is_built_in = spec_.model->is_built_in();
    if (is_built_in) {  // the spins of a site follow each other
      for (int& cell : cells_) cell /= class_of(spec_.model->symmetry).components;
    }
    overlap_ = problem.matrix->overlap;
    const int step = class_of(spec_.model->symmetry).has_kramers_pairs ? 2 : 1;

    const cpu::NearestRequest request{problem.target,
                                      levels_for(spec_),
                                      spec_.threads,
                                      [&] { return stream.cancelled(); },
                                      true,
                                      std::move(head_start),
                                      step == 1 || spec_.states == 1,
                                      step == 2};
    cpu::Eigenpairs found;
    try {
      // A GPU needs one pattern for all samples.
      found = problem.vacant_rows.empty() || spec_.gpu ? search_.find(*matrix_of(problem), problem.positions, request)
                                                       : find_without_vacancies(problem, request);
    } catch (const Failure&) {
      return {.id = problem.id};
    } catch (const Stopped&) {
      return {.id = problem.id};
    }
    const std::ptrdiff_t parts = problem.matrix->is_complex() ? 2 : 1;
    for (std::vector<double>& state : found.states) {
      for (const int row : problem.vacant_rows) std::fill_n(state.begin() + row * parts, parts, 0.0);
    }
    Solution solution{.id = problem.id, .converged = true, .degenerate = !is_built_in && is_arbitrary(found)};
    states_.clear();
    for (std::size_t i = 0; i < found.levels.size(); i += step) {
      if (step == 2 && i + 1 < found.levels.size())
        check_pair(found.levels[i], found.levels[i + 1], found.levels.back());
      solution.levels.push_back(found.levels[i]);
      states_.push_back(std::move(found.states[i]));
    }
    return solution;
  }

  /// A pair's levels agree to rounding, far more closely than a thousandth of their distance from the last level.
  static void check_pair(Level first, Level second, Level last) {
    if (std::abs(first.energy - second.energy) <=
        1e-3 * std::abs(last.energy - first.energy) + first.residual + second.residual)
      return;
    throw bad_input("{}: the model is said to be symplectic, but its levels {} and {} are no Kramers pair",
                    labelled("model.symmetry"), first.energy, second.energy);
  }

  EngineSpec spec_;
  cpu::NearestStates search_;
  std::vector<int> cells_;
  std::shared_ptr<const SparseHamiltonian> overlap_;
  std::vector<std::vector<double>> states_;
};

}  // namespace

std::unique_ptr<Engine> make_user_engine(const EngineSpec& spec) { return std::make_unique<UserEngine>(spec); }

}  // namespace mfss
