// How far a fit rests on its smallest lattices and largest boxes, where the scaling form is least exact.
#pragma once

#include "fit/pooled/fit.hpp"

namespace mfss::fit {

/// Sets `fit.shifts`, and warns if Anderson data lie outside the paper's limits. `rows` are those that were fitted.
void check_small_lattices(Fit& fit, const Table& rows, bool prefactor);

}  // namespace mfss::fit
