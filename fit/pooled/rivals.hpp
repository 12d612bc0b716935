// A scaling form with a large irrelevant part can mimic data that have no such transition. So the default fit also
// tries the usual other explanations, each with one parameter, and warns if one of them is clearly better.
#pragma once

#include "fit/pooled/answer.hpp"

namespace mfss::fit {

/// Of a drift that does not die away, a ν that grows with L, a weak power of L, and a second crossing in `table`.
void warn_of_rivals(Fit& fit, const Answer& answer, const Table& table, bool prefactor);

}  // namespace mfss::fit
