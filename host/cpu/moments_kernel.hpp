#pragma once

#include <span>

#include "host/measure/boxes.hpp"
#include "host/measure/moments.hpp"

namespace mfss::cpu {

/// R_q and S_q of a normalised state for every q and box size of the plan, and its histograms, with one logarithm a
/// box.
Moments box_moments(std::span<const double> state, const MomentPlan& plan, Values values = Values::amplitude);

}  // namespace mfss::cpu
