// A campaign whose samples a user's function draws.
#pragma once

#include "campaign/file/campaign.hpp"
#include "host/model/user_model.hpp"

namespace mfss {

/// Draws one sample of each size, which shows the model's dimension and what it costs. Throws std::invalid_argument,
/// naming the sample, if a drawn one is not valid; so does the campaign's `draw` from then on.
Campaign with_user_model(Campaign campaign, const std::string& name,
                         const std::function<UserSample(const SampleKey&)>& draw);

/// Draws the first and the last stored sample of each point again. Throws std::invalid_argument if one now differs.
void check_same_draws(const StoreModel& model, const Store& store);

}  // namespace mfss
