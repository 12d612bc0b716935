// The paper's choice of one set of orders, among the fits that agree with a pool.
#pragma once

#include <climits>

#include "fit/search.hpp"

namespace mfss::fit {

struct SearchLimits {
  std::function<bool(const Candidate&)> eligible;  ///< if there is none, all are
  int most_tests = INT_MAX;                        ///< of stability, after which the steadiest so far is taken
};

/// As `search`, but without its warning if no fit qualifies.
Fit single_best_fit(const ScalingData& data, bool multifractal, const FitOptions& options, const SearchLimits& limits);

}  // namespace mfss::fit
