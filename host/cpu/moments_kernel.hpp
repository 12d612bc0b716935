#pragma once

#include <span>

#include "mfss/measure/moments.hpp"

namespace mfss::cpu {

/// R_q and S_q of a normalised state for every q and box size of the plan, with one logarithm a box.
Moments box_moments(std::span<const double> amplitudes, const MomentPlan& plan);

}  // namespace mfss::cpu
