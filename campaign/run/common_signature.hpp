#pragma once

#include "campaign/run/user_campaign.hpp"

namespace mfss {

/// Adds the signature of one sample that is the same for every campaign, so that stores with no size or disorder in
/// common can be compared. `draw` throws std::invalid_argument if the model does not take that sample.
void add_common_signature(StoreModel& model, const std::function<UserSample(const SampleKey&)>& draw);

}  // namespace mfss
