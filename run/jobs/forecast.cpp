#include "run/jobs/forecast.hpp"

#include <algorithm>
#include <cmath>
#include <tuple>

#include "host/base/errors.hpp"
#include "host/model/bar.hpp"
#include "run/campaign/campaign.hpp"
#include "run/hardware/costs.hpp"

namespace mfss {

Forecast forecast(const Campaign& campaign, const RunOptions& options) {
  if (options.budget)
    throw bad_input("{} needs numbers of samples, which a run with {} has not yet; see {}", setting("dry-run"),
                    setting("budget"), operation("plan"));
  const Store store = open_for(campaign, options.out, false);
  const WorkQueue queue(campaign.samples, store.samples(), options.shard);
  const Plan plan(options.hardware, campaign.study, queue.missing(), "grid.sizes", options.notify);
  Forecast result{.threads = plan.threads()};
  for (const auto& [size, seconds] : Costs(campaign.study).measured(plan, campaign.samples)) {
    const SizePlan& own = plan.of(size);
    const std::uint64_t samples = queue.missing().at(size);
    int busy = 0;  // GPUs, or cores. The help that a CPU gives to GPUs is left out.
    for (const DevicePlan& device : plan.devices()) {
      if (!device.sizes.contains(size) || device.sizes.at(size).engine.gpu.has_value() != own.engine.gpu.has_value())
        continue;
      busy += own.engine.gpu ? 1 : device.workers / own.share * own.engine.threads;
    }
    result.sizes.push_back(
        {.size = size,
         .samples = samples,
         .solver = size.kind == SampleKind::bar ? "bars" : solver_names()[static_cast<std::size_t>(own.engine.solver)],
         .seconds_per_sample = seconds,
         .seconds = seconds * static_cast<double>(samples) / busy,
         .memory = plan.bytes(size),
         .disk = samples * stored_bytes(campaign.study, size)});
  }

  return result;
}

}  // namespace mfss
