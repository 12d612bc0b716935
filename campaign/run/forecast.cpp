#include "campaign/run/forecast.hpp"

#include <algorithm>
#include <cmath>
#include <tuple>

#include "campaign/hardware/trial.hpp"
#include "host/base/errors.hpp"

namespace mfss {

Forecast forecast(const Campaign& campaign, const RunOptions& options, double longest_trial) {
  if (options.budget)
    throw bad_input("{} needs numbers of samples, which a run with {} has not yet; see {}", setting("dry-run"),
                    setting("budget"), operation("plan"));
  const Store store = open_for(campaign, options.out, false);
  const WorkQueue queue(campaign.samples, store.samples(), options.shard);
  const Plan plan(options.hardware, campaign.model, queue.missing(), "grid.sizes", options.notify);
  Forecast result{.threads = plan.threads()};
  std::map<std::tuple<bool, Solver, int>, double> measured;
  for (const auto& [size, samples] : queue.missing()) {
    const SizePlan& own = plan.of(size);
    EngineSpec trial = own.engine;
    trial.threads = 1;
    // A user's function may not take other sizes than it is asked for.
    while (!trial.user && trial.size > 4 && nominal_cost(trial) > longest_trial) trial.size = (trial.size - 1) / 2 * 2;
    if (trial.gpu && trial.size != size) {
      trial.slots = 1;
      const std::size_t one = engine_bytes(trial);
      trial.slots = static_cast<int>(std::clamp<std::size_t>(engine_bytes(own.engine) / one, 1, useful_slots(trial)));
    }
    const auto [entry, is_new] = measured.try_emplace({trial.gpu.has_value(), trial.solver, trial.size});
    const double disorder = (campaign.samples.lower_bound({size, -INFINITY})->first.disorder +
                             std::prev(campaign.samples.lower_bound({size + 1, -INFINITY}))->first.disorder) /
                            2;
    if (is_new) entry->second = seconds_per_sample(trial, campaign.model, disorder);
    const double seconds = entry->second * nominal_cost(own.engine) / nominal_cost(trial);
    int busy = 0;  // GPUs, or cores. The help that a CPU gives to GPUs is left out.
    for (const DevicePlan& device : plan.devices()) {
      if (!device.sizes.contains(size) || device.sizes.at(size).engine.gpu.has_value() != trial.gpu.has_value())
        continue;
      busy += trial.gpu ? 1 : device.workers / own.share * own.engine.threads;
    }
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
