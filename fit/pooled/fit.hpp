// A finite-size scaling fit of a table: options go in, and everything that a report shows comes out.
#pragma once

#include "fit/single/results.hpp"

namespace mfss::fit {

/// Throws std::invalid_argument, with the reason, if no data on this table's grid could determine the fit.
void check_supported(const Table& table, const FitOptions& options);

Fit fit(const Table& table, const FitOptions& asked);

/// The rows of `table` that a fit of it used, with the errors that it gave them.
Table fitted_rows(const Fit& fit, const Table& table);

}  // namespace mfss::fit
