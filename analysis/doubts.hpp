// What the samples of a user's model were marked with when they were computed.
#pragma once

#include "host/store/store.hpp"

namespace mfss {

/// Warnings with the share of the samples, and the cure. Only the points that `is_used` count, if it is given.
std::vector<std::string> doubts_about(const Store& store, const std::function<bool(GridPoint)>& is_used = {});

}  // namespace mfss
