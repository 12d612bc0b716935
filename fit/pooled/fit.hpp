// A finite-size scaling fit of a table: options go in, and everything that a report shows comes out.
#pragma once

#include <cstdint>
#include <functional>

#include "fit/pooled/chooser.hpp"
#include "fit/single/refits.hpp"
#include "mfss/fit.hpp"

namespace mfss::fit {

/// Throws std::invalid_argument, with the reason, if the table cannot be fitted.
Fit fit(const Table& table, const FitOptions& options);

/// The same with the chooser's options, and with the trials that it has made already.
OrRefusal<Fit> fit_with(Chooser& chooser, const Table& table);

/// The rows of `table` that a fit of it used, with the errors that it gave them.
Table fitted_rows(const Fit& fit, const Table& table);

// Replicas of a data set, for intervals.

/// Repeats a fit of `table` on `options.refits` sets of values that the caller supplies, from any thread. Gives the
/// exponent of each, or NaN where the refit did not converge. With a pool, each repeats a member drawn by weight.
std::vector<double> refit_exponents(const Table& table, const Fit& fit, const FitOptions& options,
                                    const std::function<std::vector<double>(std::size_t replica)>& values);

}  // namespace mfss::fit
