// Campaign files whose numbers of samples a plan decides.
#pragma once

#include "campaign/file/campaign.hpp"

namespace mfss {

/// As parse_campaign and read_campaign, but `samples` and `slices` may be left out, and are ignored.
Campaign parse_budgeted_campaign(const std::string& text, const std::string& origin);
Campaign read_budgeted_campaign(const std::filesystem::path& path);

/// The same campaign on another grid, with a text to match that begins with `comment`. The sizes are those of
/// Store::all_samples.
Campaign with_samples(Campaign campaign, std::map<GridPoint, std::uint64_t> samples, const std::string& comment);

}  // namespace mfss
