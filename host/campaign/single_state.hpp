#pragma once

#include "mfss/campaign/plan.hpp"
#include "mfss/store/state_file.hpp"

namespace mfss {

/// The eigenstate nearest `target`: the one that a campaign reduces for this key. Its largest amplitude is positive.
/// Throws fit::Stopped if `stop` says so.
State compute_state(const SampleKey& key, double target, const Hardware& hardware, const Notify& notify = {},
                    const std::function<bool()>& stop = {});

}  // namespace mfss
