// How many states of a sample pay: more cost time, and lower the variance less than their number.
#pragma once

#include "analysis/sample_plan.hpp"
#include "campaign/run/run.hpp"

namespace mfss {

/// For the first fit of moments, if there is one. It takes a few seconds of trials.
void advise_on_states(SamplePlan& plan, const Campaign& campaign, const RunOptions& options);

}  // namespace mfss
