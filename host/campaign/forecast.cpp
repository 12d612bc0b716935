#include "mfss/campaign/forecast.hpp"

#include <algorithm>

#include "mfss/campaign/trial.hpp"

namespace mfss {

Forecast forecast(const Campaign& campaign, const RunOptions& options, double longest_trial) {
  const Store store = open_for(campaign, options.out, false);
  const WorkQueue queue(campaign.samples, store.samples(), options.shard);
  const Plan plan(options.hardware, campaign.model, queue.missing(), "grid.sizes", options.notify);
  Forecast result{.threads = plan.threads()};
  std::map<std::pair<Solver, int>, double> measured;
  for (const auto& [size, samples] : queue.missing()) {
    const SizePlan& own = plan.of(size);
    EngineSpec trial = own.engine;
    trial.threads = 1;
    while (nominal_cost(trial) > longest_trial) trial.size = (trial.size - 1) / 2 * 2;
    if (trial.gpu && trial.size != size)
      trial.slots = std::min(useful_slots(trial),
                             static_cast<int>(engine_bytes(own.engine) /
                                              engine_bytes({trial.solver, trial.size, trial.states, 1, trial.gpu})));
    const auto [entry, is_new] = measured.try_emplace({trial.solver, trial.size});
    const double disorder = (campaign.samples.lower_bound({size, 0})->first.disorder +
                             std::prev(campaign.samples.lower_bound({size + 1, 0}))->first.disorder) /
                            2;
    if (is_new) entry->second = seconds_per_sample(trial, campaign.model, disorder);
    const double seconds = entry->second * nominal_cost(own.engine) / nominal_cost(trial);
    const int busy =
        own.engine.gpu ? static_cast<int>(plan.devices().size()) : plan.threads() / own.share * own.engine.threads;
    result.sizes.push_back({.size = size,
                            .samples = samples,
                            .solver = solver_names()[static_cast<std::size_t>(own.engine.solver)],
                            .seconds_per_sample = seconds,
                            .seconds = seconds * static_cast<double>(samples) / busy,
                            .memory = plan.bytes(size),
                            .disk = samples * stored_bytes(campaign.model, size)});
  }
  return result;
}

}  // namespace mfss
