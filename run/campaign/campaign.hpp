// The campaign file. docs/formats.md gives its keys.
#pragma once

#include <filesystem>
#include <utility>

#include "fit/analysis/request.hpp"
#include "host/base/errors.hpp"
#include "host/store/study.hpp"

namespace mfss {

inline constexpr std::int64_t kMostStates = 256;  ///< of a sample
/// The solver needs a few states to spare.
inline void require_room_for_states(const std::string& label, int states, int size, int dimension) {
  if (std::cmp_greater(states + 3, cells_of(size, dimension)))
    throw bad_input("{}: {} is too many for the lattice with L = {}", labelled(label), states, size);
}

struct CampaignFit {
  FitRequest request;
  text::Settings settings = text::Settings("fit.");  ///< as the file has them
};

struct Campaign {
  Study study;
  Counts samples;  ///< the lattices and the bars that are wanted
  std::vector<CampaignFit> fits;
  std::string text;  ///< of the file
};

/// The campaign files that are read with other limits than the usual ones.
struct CampaignKind {
  bool budgeted = false;  ///< `samples` and `slices` may be left out, and are ignored
  bool users = false;     ///< of a user's model, which may be a chain and is limited by its rows, and not by L
};

/// Checks everything that can be checked without a machine or a folder. Throws std::invalid_argument with `origin`, the
/// key, its value and the rule.
Campaign parse_campaign(const std::string& text, const std::string& origin, CampaignKind kind = {});
Campaign read_campaign(const std::filesystem::path& path, CampaignKind kind = {});

/// Sets the option in every fit, or in a new one if there is none.
void set_in_fits(Campaign& campaign, const std::string& name, const Json& value);

/// The text of a campaign with these keys.
std::string campaign_text(const Json& keys);

/// The same campaign on another grid. Its text begins with `comment`, and has that grid and the present fits.
Campaign with_samples(Campaign campaign, Counts samples, const std::string& comment);

}  // namespace mfss
