#include "run/hardware/counted_batch.hpp"

#include "cuda/direct_solver.hpp"
#include "host/cpu/counted_search.hpp"
#include "run/hardware/model_costs.hpp"

namespace mfss {
namespace {

SlotShape shape_with_spare_state(const EngineSpec& spec) { return direct_shape(spec.size, levels_for(spec) + 1); }

template <typename Scalar>
class CountedBatch final : public ProblemStream {
 public:
  CountedBatch(const EngineSpec& spec, const Ordering& ordering, ProblemStream& stream, const CountedBatchSteps& steps)
      : ordering_(ordering),
        wanted_(levels_for(spec)),
        stream_(stream),
        steps_(steps),
        backend_(
            cuda::make_batch_backend<Scalar>(*spec.gpu, ordering, false, shape_with_spare_state(spec), spec.slots)) {}

  void run() { solve_in_batches(*backend_, *this, {.is_counted_later = true}); }

  std::optional<Eigenproblem> next() override {
    while (std::optional<Eigenproblem> problem = cancelled() ? std::nullopt : stream_.next()) {
      const std::shared_ptr<const SparseHamiltonian> matrix = steps_.prepare(*problem);
      if (matrix && matrix->is_complex() == kIsComplexScalar<Scalar> && *matrix->pattern == *ordering_.pattern) {
        const std::uint64_t id = problem->id;
        begun_[id] = std::move(*problem);
        return Eigenproblem{.matrix = matrix, .id = id};
      }
      steps_.finish(*problem, std::nullopt);
    }
    return std::nullopt;
  }

  void finished(std::span<const Solution> solutions) override {
    std::vector<step::Factorise> above;
    for (const Solution& solution : solutions) {
      if (solution.converged)
        above.push_back({.slot = solution.slot, .shift = radius_of(solution).first, .new_sample = false});
    }
    std::vector<step::Factorise> below = above;
    for (step::Factorise& each : below) each.shift = -each.shift;
    for (std::vector<step::Factorise>* counts : {&above, &below}) {
      if (!counts->empty()) backend_->run(std::span(*counts), [&] { return cancelled(); });
    }
    std::size_t counted = 0;
    for (const Solution& solution : solutions) {
      std::optional<cpu::Eigenpairs> found;
      if (solution.converged) {
        const std::optional<std::int64_t> high = above[counted].result.below;
        const std::optional<std::int64_t> low = below[counted++].result.below;
        if (high && low && *high - *low == radius_of(solution).second) found = pairs_of(solution);
      }
      steps_.finish(begun_.extract(solution.id).mapped(), std::move(found));
    }
  }

  bool cancelled() override { return stream_.cancelled(); }

 private:
  /// And the levels that it should hold. It takes in the spare one if that is too near to leave out.
  [[nodiscard]] std::pair<double, int> radius_of(const Solution& solution) const {
    const double radius = cpu::radius_beyond(std::abs(solution.levels[wanted_ - 1].energy), wanted_);
    const double spare = std::abs(solution.levels[wanted_].energy);
    if (spare > cpu::radius_beyond(radius, wanted_)) return {radius, wanted_};
    return {cpu::radius_beyond(spare, wanted_), wanted_ + 1};
  }

  cpu::Eigenpairs pairs_of(const Solution& solution) {
    cpu::Eigenpairs pairs{{solution.levels.begin(), solution.levels.begin() + wanted_}};
    for (int state = 0; state < wanted_; ++state) pairs.states.push_back(backend_->amplitudes(solution.slot, state));
    if (std::abs(solution.levels[wanted_].energy - pairs.levels.back().energy) < cpu::kSameLevel)
      pairs.partner = backend_->amplitudes(solution.slot, wanted_);
    return pairs;
  }

  const Ordering& ordering_;
  int wanted_;
  ProblemStream& stream_;
  const CountedBatchSteps& steps_;
  std::unique_ptr<cuda::GpuBatchBackendOf<Scalar>> backend_;
  std::map<std::uint64_t, Eigenproblem> begun_;
};

}  // namespace

int levels_for(const EngineSpec& spec) {
  return class_of(spec.model->symmetry).has_kramers_pairs ? 2 * spec.states - 1 : spec.states;
}

void solve_and_count(const EngineSpec& spec, ProblemStream& stream, const CountedBatchSteps& steps) {
  const std::shared_ptr<const Ordering> ordering = survey_of(spec)->ordering;
  if (spec.model->is_complex()) return CountedBatch<ComplexNumber>(spec, *ordering, stream, steps).run();
  CountedBatch<double>(spec, *ordering, stream, steps).run();
}

std::size_t counted_batch_bytes(const EngineSpec& spec) {
  return cuda::batch_bytes(*survey_of(spec)->ordering, spec.model->is_complex(), false, shape_with_spare_state(spec),
                           spec.slots);
}

}  // namespace mfss
