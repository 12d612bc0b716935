// A campaign whose samples a user's functions draw.
#pragma once

#include "host/model/own_model.hpp"
#include "mfss/run.hpp"
#include "mfss/store.hpp"
#include "run/campaign/campaign.hpp"

namespace mfss {

struct UsersFunction {
  /// A bar also gets its number of slices.
  using Draw = std::function<Sample(const SampleKey&, std::optional<std::int64_t> length)>;

  std::string name;
  Draw draw;
  /// The same for a key that the user has not asked for. Any failure of theirs is then a std::invalid_argument.
  Draw try_draw;
};

/// Draws one sample of each size, which shows the model's dimension and what it costs, and tells `notify` what it has
/// assumed. Throws std::invalid_argument, naming the sample, if a drawn one is not valid; so does the model from then
/// on.
OwnModel own_model_for(const Campaign& campaign, const std::map<SampleKind, UsersFunction>& functions,
                       const Notify& notify);

/// Makes the campaign one of this model.
void adopt(Campaign& campaign, OwnModel model);

/// For an own model: draws the first and the last stored sample of each point again. Throws std::invalid_argument if
/// one now differs.
void check_same_draws(const Study& study, const Store& store);

}  // namespace mfss
