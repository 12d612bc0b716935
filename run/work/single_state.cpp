#include "run/work/single_state.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "host/base/errors.hpp"
#include "host/base/parallel.hpp"
#include "host/model/built_in.hpp"
#include "run/hardware/records.hpp"
#include "run/work/worker.hpp"

namespace mfss {
namespace {

/// Chooses the phase that makes the largest amplitude real and positive.
void fix_phase(std::vector<double>& psi, bool is_complex) {
  if (is_complex) {
    const std::span values(reinterpret_cast<ComplexNumber*>(psi.data()), psi.size() / 2);
    const ComplexNumber largest = std::ranges::max(values, {}, [](ComplexNumber z) { return std::norm(z); });
    for (ComplexNumber& value : values) value *= std::conj(largest) / std::abs(largest);
  } else if (std::ranges::max(psi, {}, [](double x) { return std::abs(x); }) < 0) {
    for (double& amplitude : psi) amplitude = -amplitude;
  }
}

class OneProblem final : public ProblemStream {
 public:
  OneProblem(const State& blank, const Model& model, Engine& engine, const std::function<bool()>& stop)
      : blank_(blank), model_(model), engine_(engine), stop_(stop) {}

  std::optional<Eigenproblem> next() override {
    if (std::exchange(given_, true)) return std::nullopt;
    return problem_of(model_.draw(blank_.key), blank_.target);
  }

  void finished(std::span<const Solution> solutions) override {
    const Solution& solution = solutions.front();
    for (int i = 0; solution.converged && i < std::ssize(solution.levels); ++i) {
      State& state = states.emplace_back(blank_);
      state.energy = solution.levels[i].energy;
      state.residual = solution.levels[i].residual;
      state.psi = engine_.states().amplitudes(solution.slot, i);
      fix_phase(state.psi, model_.is_complex());
    }
  }

  bool cancelled() override { return stop_ && stop_(); }

  std::vector<State> states;

 private:
  const State& blank_;
  const Model& model_;
  Engine& engine_;
  const std::function<bool()>& stop_;
  bool given_ = false;
};

}  // namespace

StateSolver::StateSolver(SizePlan plan) : plan_(std::move(plan)) { plan_.engine.slots = 1; }

std::vector<State> StateSolver::solve(const SampleKey& key, double target, const std::function<bool()>& stop) {
  const Model& model = *plan_.engine.model;
  const State blank{.key = key,
                    .target = target,
                    .potential = model.is_built_in() ? draw_potential(key) : model.draw(key).hamiltonian.diagonal};
  const auto attempt = [&](Engine& engine) {
    OneProblem stream(blank, model, engine, stop);
    engine.solve(stream);
    if (stream.states.empty() && stream.cancelled()) throw Stopped();
    return std::move(stream.states);
  };
  if (!engine_) engine_ = make_engine(plan_.engine);
  std::vector<State> states = attempt(*engine_);
  for (const EngineSpec& fallback : plan_.fallbacks) {
    if (!states.empty()) break;
    engine_.reset();  // the fallback is planned for its memory
    states = attempt(*make_engine(fallback));
  }
  if (states.empty()) throw std::runtime_error(unsolved_message(key));
  return states;
}

State compute_state(const Study& study, const SampleKey& key, const Hardware& hardware, const Notify& notify,
                    const std::function<bool()>& stop) {
  const Plan plan(hardware, study, {{{key.size}, 1}}, setting("size").on_command_line, notify);
  return std::move(StateSolver(plan.of({key.size})).solve(key, study.energy, stop).front());
}

}  // namespace mfss
