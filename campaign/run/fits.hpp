// The fits of a campaign, and their files.
#pragma once

#include "campaign/file/campaign.hpp"

namespace mfss {

struct SavedFit {
  std::string name;  ///< of its files in DIR/fits, without the extension
  fit::Table table;
  std::optional<fit::Fit> fit;  ///< nothing if the data would not allow it
  std::string error;            ///< why not
};

/// Makes every fit of the campaign from the whole store, and saves each.
std::vector<SavedFit> run_fits(const Campaign& campaign, const Store& store, const fit::Work& work);

}  // namespace mfss
