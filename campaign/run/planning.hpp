// From a folder of samples to a plan for more: `mfss plan`.
#pragma once

#include "analysis/sample_plan.hpp"
#include "campaign/run/run.hpp"

namespace mfss {

/// Of the folder `options.out`, with the campaign's points as the allowed ones. A size's cost is what rounds in that
/// folder have measured, or else that of a trial now. `trials` keeps those from one call to the next.
Standing standing_of(const Campaign& campaign, const RunOptions& options, std::map<int, double>& trials);

/// Adds to what the folder has measured with this kind of hardware.
void add_timings(const std::filesystem::path& folder, const Hardware& hardware, const std::map<int, Timing>& timings);

std::vector<text::Option> plan_options();

struct PlannedCampaign {
  SamplePlan plan;
  Campaign campaign;
};

/// For the store's own campaign, unless the settings name another.
PlannedCampaign plan_campaign(const std::filesystem::path& folder, const text::Settings& settings,
                              const std::function<bool()>& stop = {});

}  // namespace mfss
