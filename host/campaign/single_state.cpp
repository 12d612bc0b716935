#include "mfss/campaign/single_state.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "mfss/campaign/worker.hpp"
#include "mfss/fit/parallel.hpp"

namespace mfss {
namespace {

class OneProblem final : public ProblemStream {
 public:
  OneProblem(State& state, Engine& engine, const std::function<bool()>& stop)
      : state_(state), engine_(engine), stop_(stop) {}

  std::optional<Problem> next() override {
    if (std::exchange(given_, true)) return std::nullopt;
    return Problem{{state_.key.size, state_.potential}, state_.target};
  }

  void finished(std::span<const Solution> solutions) override {
    const Solution& solution = solutions.front();
    if (!solution.converged) return;
    state_.energy = solution.levels[0].energy;
    state_.residual = solution.levels[0].residual;
    state_.psi = engine_.states().amplitudes(solution.slot, 0);
  }

  bool cancelled() override { return stop_ && stop_(); }

 private:
  State& state_;
  Engine& engine_;
  const std::function<bool()>& stop_;
  bool given_ = false;
};

}  // namespace

State compute_state(const SampleKey& key, double target, const Hardware& hardware, const Notify& notify,
                    const std::function<bool()>& stop) {
  const Plan plan(hardware, {.distribution = std::string(name_of(key.distribution)), .energy = target}, {{key.size, 1}},
                  "--size", notify);
  State state{.key = key, .target = target, .potential = draw_potential(key)};
  std::vector<EngineSpec> attempts = plan.of(key.size).fallbacks;
  attempts.insert(attempts.begin(), plan.of(key.size).engine);
  for (const EngineSpec& attempt : attempts) {
    const std::unique_ptr<Engine> engine = make_engine(attempt);
    OneProblem stream(state, *engine, stop);
    engine->solve(stream);
    if (!state.psi.empty()) break;
    if (stream.cancelled()) throw fit::Stopped();
  }
  if (state.psi.empty()) throw std::runtime_error(unsolved_message(key));
  if (std::ranges::max(state.psi, {}, [](double x) { return std::abs(x); }) < 0) {
    for (double& amplitude : state.psi) amplitude = -amplitude;
  }
  return state;
}

}  // namespace mfss
