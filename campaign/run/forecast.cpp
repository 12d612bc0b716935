#include "campaign/run/forecast.hpp"

#include <algorithm>
#include <cmath>
#include <tuple>

#include "campaign/file/kinds.hpp"
#include "campaign/hardware/trial.hpp"
#include "host/base/errors.hpp"
#include "host/model/bar.hpp"

namespace mfss {

Forecast forecast(const Campaign& campaign, const RunOptions& options, double longest_trial) {
  if (options.budget)
    throw bad_input("{} needs numbers of samples, which a run with {} has not yet; see {}", setting("dry-run"),
                    setting("budget"), operation("plan"));
  const Store store = open_for(campaign, options.out, false);
  const std::map<GridPoint, std::uint64_t> wanted = all_wanted(campaign);
  const WorkQueue queue(wanted, store.all_samples(), options.shard);
  const Plan plan(options.hardware, campaign.model, queue.missing(), "grid.sizes", options.notify);
  Forecast result{.threads = plan.threads()};
  std::map<std::tuple<bool, Solver, int>, double> measured;
  for (const auto& [size, samples] : queue.missing()) {
    const SizePlan& own = plan.of(size);
    EngineSpec trial = own.engine;
    trial.threads = 1;
    // A user's function may not take other sizes than it is asked for.
    while (!trial.user && side_of(trial.size) > 4 && nominal_cost(trial) > longest_trial)
      trial.size = (trial.size - (is_bar(size) ? -1 : 1)) / 2 * 2;
    if (trial.gpu && trial.size != size) {
      trial.slots = 1;
      const std::size_t one = engine_bytes(trial);
      trial.slots = static_cast<int>(std::clamp<std::size_t>(engine_bytes(own.engine) / one, 1, useful_slots(trial)));
    }
    const auto [entry, is_new] = measured.try_emplace({trial.gpu.has_value(), trial.solver, trial.size});
    const double disorder = (wanted.lower_bound({size, -INFINITY})->first.disorder +
                             std::prev(wanted.lower_bound({size + 1, -INFINITY}))->first.disorder) /
                            2;
    if (is_new) entry->second = seconds_per_sample(trial, campaign.model, disorder);
    const double seconds = entry->second * nominal_cost(own.engine) / nominal_cost(trial);
    int busy = 0;  // GPUs, or cores. The help that a CPU gives to GPUs is left out.
    for (const DevicePlan& device : plan.devices()) {
      if (!device.sizes.contains(size) || device.sizes.at(size).engine.gpu.has_value() != trial.gpu.has_value())
        continue;
      busy += trial.gpu ? 1 : device.workers / own.share * own.engine.threads;
    }
    result.sizes.push_back(
        {.size = side_of(size),
         .samples = samples,
         .solver = is_bar(size) ? "bars" : solver_names()[static_cast<std::size_t>(own.engine.solver)],
         .seconds_per_sample = seconds,
         .seconds = seconds * static_cast<double>(samples) / busy,
         .memory = plan.bytes(size),
         .disk = samples * stored_bytes(campaign.model, size)});
  }
  std::ranges::sort(result.sizes, {},
                    [](const SizeForecast& row) { return std::pair(row.solver == "bars", row.size); });
  return result;
}

}  // namespace mfss
