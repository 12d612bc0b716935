#include "campaign/hardware/model_engines.hpp"

#include <cmath>
#include <numeric>

#include "cuda/direct_solver.hpp"
#include "host/base/errors.hpp"
#include "host/base/parallel.hpp"
#include "host/cpu/moments_kernel.hpp"
#include "host/cpu/nearest_states.hpp"
#include "host/cpu/sparse_backend.hpp"

namespace mfss {
namespace {

std::shared_ptr<const Ordering> ordering_for(const EngineSpec& spec) {
  return ordering_of(structure_of(spec.symmetry, spec.dimension, spec.size));
}

template <typename Scalar>
class CpuModelEngine final : public Engine {
 public:
  CpuModelEngine(const EngineSpec& spec, const Ordering& ordering)
      : factor_(cpu::make_sparse_factor<Scalar>(ordering, spec.precision, spec.threads)),
        backend_(*factor_, ordering.pattern->sites(), direct_shape(spec.size, spec.states),
                 model_of(spec.symmetry).has_kramers_pairs) {}

  void solve(ProblemStream& stream) override { solve_in_batches(backend_, stream); }
  StateHolder& states() override { return backend_; }
  [[nodiscard]] int slots() const override { return 1; }

 private:
  std::unique_ptr<cpu::SparseFactor<Scalar>> factor_;
  cpu::SparseBackend<Scalar> backend_;
};

template <typename Scalar>
class GpuModelEngine final : public Engine {
 public:
  GpuModelEngine(const EngineSpec& spec, const Ordering& ordering)
      : backend_(cuda::make_batch_backend<Scalar>(*spec.gpu, ordering, model_of(spec.symmetry).has_kramers_pairs,
                                                  direct_shape(spec.size, spec.states), spec.slots)) {}

  void solve(ProblemStream& stream) override { solve_in_batches(*backend_, stream); }
  StateHolder& states() override { return *backend_; }
  [[nodiscard]] int slots() const override { return backend_->slots(); }

 private:
  std::unique_ptr<cuda::GpuBatchBackendOf<Scalar>> backend_;
};

/// Nothing is known of a user's matrices, so each gets the search that checks itself by counting levels.
class UserEngine final : public Engine, public StateHolder {
 public:
  explicit UserEngine(EngineSpec spec) : spec_(std::move(spec)) {}

  void solve(ProblemStream& stream) override {
    while (const std::optional<Problem> problem = stream.cancelled() ? std::nullopt : stream.next()) {
      const Solution solution = solve_one(*problem, stream);
      if (solution.converged || !stream.cancelled()) stream.finished({&solution, 1});
    }
  }

  StateHolder& states() override { return *this; }
  [[nodiscard]] int slots() const override { return 1; }

  std::vector<Moments> moments(std::span<const int> slots, const MomentPlan& plan) override {
    std::vector<Moments> result;
    for (std::size_t state = 0; state < slots.size() * spec_.states; ++state)
      result.push_back(cpu::box_moments(cell_intensities(states_[state]), plan, Values::intensity));
    return result;
  }

  std::vector<double> amplitudes(int /*slot*/, int state) override { return states_.at(state); }

 private:
  [[nodiscard]] std::vector<double> cell_intensities(const std::vector<double>& state) const {
    const std::vector<double> of_rows = intensities_of(state, cells_.size());
    std::vector<double> of_cells(cell_count(spec_.size, spec_.dimension));
    for (std::size_t row = 0; row < cells_.size(); ++row) of_cells[cells_[row]] += of_rows[row];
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

  Solution solve_one(const Problem& problem, ProblemStream& stream) {
    const UserSample& sample = *problem.users;
    cells_ = cells_of_rows(sample, spec_.size, spec_.dimension);
    // Of the last Kramers pair one state is enough.
    const int step = model_of(spec_.symmetry).has_kramers_pairs ? 2 : 1;
    cpu::Eigenpairs found;
    try {
      found = search_.find(
          sample.hamiltonian, sample.positions,
          {problem.target, step * (spec_.states - 1) + 1, spec_.threads, [&] { return stream.cancelled(); }, true});
    } catch (const Failure&) {
      return {.id = problem.id};
    } catch (const Stopped&) {
      return {.id = problem.id};
    }
    Solution solution{.id = problem.id, .converged = true, .degenerate = is_arbitrary(found)};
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
  std::vector<std::vector<double>> states_;
};

template <typename Scalar>
std::unique_ptr<Engine> built_in_engine(const EngineSpec& spec) {
  if (spec.gpu) return std::make_unique<GpuModelEngine<Scalar>>(spec, *ordering_for(spec));
  return std::make_unique<CpuModelEngine<Scalar>>(spec, *ordering_for(spec));
}

/// The rows of a plane through the lattice. The largest front has a few times as many.
double rows_of_plane(const EngineSpec& spec) {
  return model_of(spec.symmetry).components * std::pow(spec.size, spec.dimension - 1);
}

}  // namespace

std::unique_ptr<Engine> make_model_engine(const EngineSpec& spec) {
  if (spec.solver != Solver::direct || (spec.user && spec.gpu))
    throw bad_input("this model needs the direct solver{}", spec.user ? " on the CPU" : "");
  if (spec.user) return std::make_unique<UserEngine>(spec);
  return model_of(spec.symmetry).is_complex ? built_in_engine<ComplexNumber>(spec) : built_in_engine<double>(spec);
}

std::size_t model_engine_bytes(const EngineSpec& spec) {
  if (spec.user) return spec.user->costs.at(spec.size).bytes;
  const Model& model = model_of(spec.symmetry);
  const std::shared_ptr<const Ordering> ordering = ordering_for(spec);
  const SlotShape shape = direct_shape(spec.size, spec.states);
  if (spec.gpu) return cuda::batch_bytes(*ordering, model.is_complex, model.has_kramers_pairs, shape, spec.slots);
  return cpu::sparse_factor_bytes(*ordering, model.is_complex, spec.precision) +
         cpu::sparse_backend_bytes(*ordering->pattern, model.is_complex, shape);
}

std::size_t least_model_engine_bytes(const EngineSpec& spec) {
  if (spec.user) return 0;
  // The factor has over 2d entries for each pair of rows of a plane, of 4 bytes for each part.
  const double plane = rows_of_plane(spec);
  return static_cast<std::size_t>(
      std::min(8.0 * spec.dimension * plane * plane * (model_of(spec.symmetry).is_complex ? 2 : 1), 1e18));
}

double model_engine_cost(const EngineSpec& spec) {
  constexpr double kFlopsPerSecond = 5e10;
  if (spec.user) return 5e-3 + 3 * spec.user->costs.at(spec.size).flops / kFlopsPerSecond;  // three factorisations
  // The factorisation, and a dozen solves with their work on vectors.
  const double plane = rows_of_plane(spec);
  const double parts = model_of(spec.symmetry).is_complex ? 2 : 1;
  const double solves = 12 + 6 * (spec.states - 1);
  return 2e-4 + 10 * parts * parts * plane * plane * plane / kFlopsPerSecond +
         solves * parts * plane * (6e-9 * plane + 4e-8 * spec.size);
}

UserModel::Cost cost_of(const UserSample& sample, int states) {
  const bool is_complex = sample.hamiltonian.is_complex();
  const std::shared_ptr<const Ordering> ordering = ordering_of(sample.hamiltonian.pattern, sample.positions);
  return {ordering->tree->flops() * (is_complex ? 4 : 1), cpu::NearestStates::bytes(*ordering, is_complex, 2 * states)};
}

}  // namespace mfss
