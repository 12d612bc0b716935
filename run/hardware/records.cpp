#include "run/hardware/records.hpp"

#include <bit>

#include "host/model/bar.hpp"
#include "host/model/own_sample.hpp"

namespace mfss {
namespace {

/// Draws each sample, has an eigensolver find its states, and measures those.
class StateRecords final : public ProblemStream {
 public:
  StateRecords(const Study& study, const EngineSpec& spec, SampleStream& stream)
      : study_(study), plan_(moment_plan(study, spec.size)), engine_(make_engine(spec)), stream_(&stream) {}

  void run() { engine_->solve(*this); }

  std::optional<Eigenproblem> next() override {
    const std::optional<SampleKey> key = stream_->next();
    if (!key) return std::nullopt;
    Sample sample = study_.model->draw(*key);
    SampleRecord record{.control = control_of(*key), .index = key->index};
    if (const auto* own = study_.model->as<OwnModel>()) {
      record.fingerprints.assign(study_.states->count, std::bit_cast<std::uint64_t>(signature_of(sample)));
      record.partly_filled = own->partly_filled.contains(key->size);
    }
    Eigenproblem problem = problem_of(std::move(sample), study_.target_at(record.control));
    problem.id = next_id_++;
    begun_[problem.id] = {*key, std::move(record)};
    return problem;
  }

  void finished(std::span<const Solution> solutions) override {
    std::vector<int> slots;
    for (const Solution& solution : solutions) {
      if (solution.converged) slots.push_back(solution.slot);
    }
    std::vector<Moments> moments = engine_->states().moments(slots, plan_);
    auto next_moments = moments.begin();
    for (const Solution& solution : solutions) {
      auto [key, record] = std::move(begun_.extract(solution.id).mapped());
      if (!solution.converged) {
        stream_->finished(key, std::nullopt);
        continue;
      }
      for (const Level& level : solution.levels) {
        record.energies.push_back(level.energy);
        record.residuals.push_back(level.residual);
        record.moments.push_back(std::move(*next_moments++));
      }
      record.degenerate = solution.degenerate;
      const auto amplitudes = [&](int state) { return engine_->states().amplitudes(solution.slot, state); };
      for (const Measurement& each : study_.states->measurements)
        record.columns[each.name] = {each.shape(key.size), each.measure({key, record.energies, amplitudes})};
      stream_->finished(key, std::move(record));
    }
  }

  bool cancelled() override { return stream_->cancelled(); }

 private:
  const Study& study_;
  MomentPlan plan_;
  std::unique_ptr<Engine> engine_;
  SampleStream* stream_;
  std::map<std::uint64_t, std::pair<SampleKey, SampleRecord>> begun_;
  std::uint64_t next_id_ = 0;
};

}  // namespace

void compute_samples(const Study& study, const EngineSpec& spec, SampleStream& stream) {
  if (spec.kind == SampleKind::bar) return compute_bars(study, spec, stream);
  StateRecords(study, spec, stream).run();
}

Eigenproblem problem_of(Sample sample, double target) {
  return {.matrix = std::make_shared<SparseHamiltonian>(std::move(sample.hamiltonian)),
          .target = target,
          .positions = std::move(sample.positions),
          .vacant_rows = std::move(sample.vacant_rows)};
}

}  // namespace mfss
