// From a folder of samples to a plan for more: `mfss plan`.
#pragma once

#include "fit/analysis/sample_plan.hpp"
#include "run/jobs/run.hpp"

namespace mfss {

std::vector<text::Option> plan_options();

struct PlannedCampaign {
  SamplePlan plan;
  Campaign campaign;
};

/// For the store's own campaign, unless the settings name another.
PlannedCampaign plan_campaign(const std::filesystem::path& folder, const text::Settings& settings,
                              const std::function<bool()>& stop = {});

/// Says how many states of a sample pay: more cost time, and lower the variance less than their number. It is for the
/// first fit of moments, if there is one, and takes a few seconds of trials.
void advise_on_states(SamplePlan& plan, const Campaign& campaign, const RunOptions& options);

}  // namespace mfss
