// The test of a pool's answer. A scaling form with an irrelevant variable can mimic data that have no such transition,
// and χ² does not show it. So what is quoted must survive without the smallest size, and with a slower correction.
#pragma once

#include "fit/pooled/answer.hpp"

namespace mfss::fit {

/// Widens the intervals to hold those fits. If no interval would do, it sets the problem.
void test_survival(Answer& answer, const FitOptions& options);

}  // namespace mfss::fit
