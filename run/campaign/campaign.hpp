// The campaign file. docs/formats.md gives its keys.
#pragma once

#include <cmath>
#include <filesystem>
#include <utility>

#include "fit/analysis/request.hpp"
#include "host/base/errors.hpp"
#include "host/store/study.hpp"

namespace mfss {

inline constexpr std::int64_t kMostStates = 256;  ///< of a sample
/// The solver needs a few states to spare.
inline void require_room_for_states(const std::string& label, int states, int size, const Model& model) {
  const int alike = model.symmetry == Symmetry::symplectic && !model.is_built_in() ? 2 : 1;
  if (alike * (states + 3) > std::pow(size, model.dimension) * model.rows_in_cell() &&
      (model.is_built_in() || states > 1))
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
  std::filesystem::path folder = {};  ///< from which a relative `hr` starts
  /// Of the store that the campaign belongs to. It stands in for a file `hr`, which may be gone.
  std::shared_ptr<const Model> stored = nullptr;
};

/// Checks everything that can be checked without a machine or a folder. Throws std::invalid_argument with `origin`, the
/// key, its value and the rule.
Campaign parse_campaign(const std::string& text, const std::string& origin, const CampaignKind& kind = {});
Campaign read_campaign(const std::filesystem::path& path, CampaignKind kind = {});

/// The seed and the [model] of a campaign, which needs no more than that. From a file, from a store's folder, or from
/// the keys of either table.
Study read_study(const Json& given);

/// Sets the option in every fit, or in a new one if there is none.
void set_in_fits(Campaign& campaign, const std::string& name, const Json& value);

/// The text of a campaign with these keys.
std::string campaign_text(const Json& keys);

/// The same campaign on another grid. Its text begins with `comment`, and has that grid and the present fits.
Campaign with_samples(Campaign campaign, Counts samples, const std::string& comment);

}  // namespace mfss
