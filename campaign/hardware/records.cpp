#include "campaign/hardware/records.hpp"

#include <bit>

#include "campaign/hardware/bar_engine.hpp"
#include "campaign/hardware/samples.hpp"
#include "host/measure/measurement.hpp"
#include "host/model/bar.hpp"
#include "host/model/user_model.hpp"

namespace mfss {
namespace {

/// Draws each sample, has an eigensolver find its states, and measures those.
class StateRecords final : public RecordEngine, ProblemStream {
 public:
  StateRecords(const StoreModel& model, const EngineSpec& spec)
      : model_(model), plan_(moment_plan(model, spec.size)), engine_(make_engine(spec)) {}

  void run(SampleStream& stream) override {
    stream_ = &stream;
    engine_->solve(*this);
  }
  [[nodiscard]] int slots() const override { return engine_->slots(); }

  std::optional<Problem> next() override {
    const std::optional<SampleKey> key = stream_->next();
    if (!key) return std::nullopt;
    Problem problem = problem_of(*key, key->scanned_energy.value_or(model_.energy), model_.user.get());
    problem.id = next_id_++;
    SampleRecord record{.disorder = control_of(*key), .index = key->index};
    if (problem.users) {
      record.fingerprints.assign(model_.states, std::bit_cast<std::uint64_t>(signature_of(*problem.users)));
      record.partly_filled = model_.user->partly_filled.contains(key->size);
    }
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
      for (const auto& each : model_.measurements)
        record.columns[each->name] = {each->shape(key.size), each->measure({key, record.energies, amplitudes})};
      stream_->finished(key, std::move(record));
    }
  }

  bool cancelled() override { return stream_->cancelled(); }

 private:
  const StoreModel& model_;
  MomentPlan plan_;
  std::unique_ptr<Engine> engine_;
  SampleStream* stream_ = nullptr;
  std::map<std::uint64_t, std::pair<SampleKey, SampleRecord>> begun_;
  std::uint64_t next_id_ = 0;
};

}  // namespace

std::unique_ptr<RecordEngine> make_record_engine(const StoreModel& model, const EngineSpec& spec) {
  if (is_bar(spec.size)) return make_bar_engine(model);
  return std::make_unique<StateRecords>(model, spec);
}

}  // namespace mfss
