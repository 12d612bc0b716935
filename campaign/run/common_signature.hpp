#pragma once

#include "campaign/run/user_campaign.hpp"

namespace mfss {

/// Adds the signature of one sample that is the same for every campaign, so that stores with no size or disorder in
/// common can be compared. `draw` throws std::invalid_argument if the model does not take that sample.
void add_common_signature(StoreModel& model, const std::function<UserSample(const SampleKey&)>& draw);

/// As with_user_model, for a function that draws a bar with so many slices.
Campaign with_user_bars(Campaign campaign, const std::string& name,
                        const std::function<UserSample(const SampleKey&, std::int64_t length)>& draw,
                        const std::function<UserSample(const SampleKey&, std::int64_t length)>& try_draw);

}  // namespace mfss
