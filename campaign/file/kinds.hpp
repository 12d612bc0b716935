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

/// Also in its text.
Campaign without_fits(Campaign campaign);

Campaign parse_campaign_of(CampaignKind kind, const std::string& text, const std::string& origin);
Campaign read_campaign_of(CampaignKind kind, const std::filesystem::path& path);

}  // namespace mfss
