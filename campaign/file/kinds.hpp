// The campaign files that are read with other limits than the usual ones.
#pragma once

#include "campaign/file/campaign.hpp"

namespace mfss {

struct CampaignKind {
  bool budgeted = false;  ///< a grid's `samples` may be left out, and are ignored
  bool users = false;     ///< of a user's model, which may be a chain and is limited by its rows, and not by L
};

/// The samples and the bars together, with the sizes of Store::all_samples.
std::map<GridPoint, std::uint64_t> all_wanted(const Campaign& campaign);

/// Sets the option in every [[fit]], or in a new one if there is none. It is a campaign for a budget.
Campaign with_fit_option(const Campaign& campaign, const std::string& name, const std::string& value);

/// Also in its text.
Campaign without_fits(Campaign campaign);

Campaign parse_campaign_of(CampaignKind kind, const std::string& text, const std::string& origin);
Campaign read_campaign_of(CampaignKind kind, const std::filesystem::path& path);

}  // namespace mfss
