#include "campaign/hardware/trial.hpp"

#include <chrono>

#include "campaign/hardware/samples.hpp"
#include "host/base/running_clock.hpp"
#include "host/solve/filter.hpp"

namespace mfss {
namespace {

/// Solves samples until a given time has passed.
class Trial final : public ProblemStream {
 public:
  Trial(const StoreModel& model, const EngineSpec& spec, double disorder)
      : model_(model),
        size_(spec.size),
        disorder_(disorder),
        engine_(make_engine(spec)),
        plan_(moment_plan(model, size_)) {}

  double seconds_per_sample() {
    start_ = clock_.seconds();
    engine_->solve(*this);
    return elapsed() / static_cast<double>(begun_);
  }

  std::optional<Problem> next() override {
    // 0.4 s is long beside the clock's noise, and short enough to try every size of a campaign.
    if (begun_ >= static_cast<std::uint64_t>(engine_->slots()) && elapsed() > 0.4) return std::nullopt;
    const SampleKey key = key_at(model_, size_, disorder_, begun_++);
    return problem_of(key, key.scanned_energy.value_or(model_.energy), model_.user.get());
  }

  void finished(std::span<const Solution> solutions) override {
    std::vector<int> slots;
    for (const Solution& solution : solutions) {
      if (solution.converged) slots.push_back(solution.slot);
    }
    engine_->states().moments(slots, plan_);
  }

 private:
  double elapsed() { return clock_.seconds() - start_; }

  const StoreModel& model_;
  int size_;
  double disorder_;
  std::unique_ptr<Engine> engine_;
  MomentPlan plan_;
  std::uint64_t begun_ = 0;
  RunningClock clock_;
  double start_ = 0;
};

}  // namespace

double seconds_per_sample(const EngineSpec& engine, const StoreModel& model, double disorder) {
  return Trial(model, engine, disorder).seconds_per_sample();
}

double short_trial(const EngineSpec& engine) {
  constexpr double kDisorder = 16.5;  // critical, where most samples are
  if (engine.solver == Solver::direct || engine.size <= 24)
    return seconds_per_sample(
        engine, {.dimension = engine.dimension, .states = engine.states, .symmetry = engine.symmetry}, kDisorder);
  const cuda::Gpu& gpu = engine.gpu.value();
  const auto backend =
      cuda::make_filter_backend(gpu, {.size = engine.size}, engine.slots, cuda::choose_kernel(gpu, engine.size));
  const std::vector scales(std::min<std::size_t>(backend->longest_advance(), 256), 0.1);
  std::vector<request::Advance> batch(engine.slots);
  for (int slot = 0; slot < engine.slots; ++slot)
    batch[slot] = {slot, scales};  // what the vectors hold does not matter
  const auto start = std::chrono::steady_clock::now();
  backend->run(std::span(batch));
  const std::chrono::duration<double> taken = std::chrono::steady_clock::now() - start;
  return taken.count() * usual_products(engine.size) / static_cast<double>(scales.size() * batch.size());
}

}  // namespace mfss
