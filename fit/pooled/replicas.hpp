// Replicas of a data set, for intervals.
#pragma once

#include <cstdint>
#include <functional>

#include "fit/pooled/fit.hpp"
#include "fit/single/refits.hpp"

namespace mfss::fit {

/// Repeats a fit of `table` on `options.refits` sets of values that the caller supplies, from any thread. Gives the
/// exponent of each, or NaN where the refit did not converge. With a pool, each repeats a member drawn by weight.
std::vector<double> refit_exponents(const Table& table, const Fit& fit, const FitOptions& options,
                                    const std::function<std::vector<double>(std::size_t replica)>& values);

}  // namespace mfss::fit
