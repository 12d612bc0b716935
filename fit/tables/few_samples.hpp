// The errors of points with few samples. Their own scatter is often far too small by chance, and such a point would
// then pull the whole fit.
#pragma once

#include <span>

#include "fit/tables/table.hpp"

namespace mfss::fit {

/// With fewer samples an error is not known to a sixth, and χ² comes out over a tenth too large.
inline constexpr std::size_t kEnoughSamples = 20;
/// A bar's exponent is already a mean over hundreds of lengths, and its error is taken from the neighbours too. Asking
/// for more would put the widest bars beyond most budgets.
inline constexpr std::size_t kFewestBars = 8;

/// With n samples, χ² of a block of m rows comes out too large by a factor (n − 1)/(n − m − 2): here by a tenth.
inline double enough_for_covariance(std::size_t rows) { return 10.0 * static_cast<double>(rows + 2); }

/// For each block of a table of ours, roughly: one sample scatters about alike at every point.
std::vector<double> shares_of_samples(const Table& table);

/// A point that lacks samples takes the scatter of those that it lacks from the points nearest to it in W and L that
/// have the same rows. `samples` has the number for each block. The table's origin says what the values are.
void borrow_scatter(Table& table, std::span<const double> samples);

/// For a table of ours whose points kept their own scatter, as before 0.4.0. It has only the total of its samples.
void mend_small_points(Table& table);

}  // namespace mfss::fit
