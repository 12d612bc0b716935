// Timing an engine on this machine.
#pragma once

#include "campaign/hardware/engine.hpp"
#include "host/store/sample_file.hpp"

namespace mfss {

/// From solving and reducing at least one whole batch.
double seconds_per_sample(const EngineSpec& engine, const StoreModel& model, double disorder);

/// The same for an engine on a GPU, within seconds: where the filter would take longer, from the rate of its kernel.
double short_trial(const EngineSpec& engine);

}  // namespace mfss
