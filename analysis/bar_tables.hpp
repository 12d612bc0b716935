// Tables and fits of the Lyapunov exponents of bars.
#pragma once

#include "analysis/fit_source.hpp"

namespace mfss {

/// Whether the request is for bars, where there are lattices too or none.
bool is_of_bars(const TableRequest& request, bool has_lattices);

/// The counts of the lattices, or by their width those of the bars, out of counts with the sizes of Store::all_samples.
std::map<GridPoint, std::uint64_t> of_one_kind(const std::map<GridPoint, std::uint64_t>& all, bool bars);
std::map<GridPoint, std::uint64_t> counts_in(const Store& store);

/// As `layout`, for bars by their width.
fit::Table bar_layout(const std::map<GridPoint, std::uint64_t>& bars, const TableRequest& request);

/// The means of z = γL, with errors from the scatter between bars.
fit::Table bar_table(const Store& store, const TableRequest& request);

/// Unless the request names the exponents or the orders, it fits z₂ with z₁ where that agrees with z₁ alone.
FittedTable fit_bars(const Store& store, const FitRequest& request);
/// That choice: the table of both, or that of z₁.
fit::Table one_or_both(const fit::Table& both, const fit::FitOptions& options);

}  // namespace mfss
