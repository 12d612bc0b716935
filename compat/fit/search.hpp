// The choice of expansion orders: Appendix A of Phys. Rev. B 84, 134209 (2011).
#pragma once

#include "fit/pooled/fit.hpp"

namespace mfss::fit {

class ScalingData;

/// The orders that a search tries, by rising number of parameters. No irrelevant order exceeds its relevant one.
std::vector<Orders> search_space(bool multifractal, bool irrelevant);

/// The acceptable and stable fit with the fewest parameters and, among those, the lowest χ². Failing that, the best
/// candidate, which does not qualify.
Fit search(const ScalingData& data, bool multifractal, const FitOptions& options);

}  // namespace mfss::fit
