// `mfss run --budget`: a pilot, and then rounds of planning and computing.
#pragma once

#include "campaign/run/run.hpp"

namespace mfss {

/// What is spent follows from the stored samples and their measured costs, so it holds however a run has ended.
RunSummary run_with_budget(const Campaign& campaign, const RunOptions& options);

}  // namespace mfss
