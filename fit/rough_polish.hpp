#pragma once

#include "fit/minimise.hpp"

namespace mfss::fit {

/// `polish`, but only until χ² is within about 0.001 of its minimum, which is all that a weight needs. A fit that
/// creeps along a flat valley is left where it is after a few dozen steps, and counts as converged.
Minimum rough_polish(const ScalingModel& model, const Eigen::VectorXd& whitened, const Eigen::VectorXd& start);

}  // namespace mfss::fit
