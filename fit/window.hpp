// Which rows to fit, when a table reaches farther from the transition, or to smaller sizes, than an expansion can
// follow.
#pragma once

#include "fit/pool.hpp"

namespace mfss::fit {

/// A fit with a p below this has failed. One sound fit in a hundred does.
inline constexpr double kFailingP = 0.01;

/// Keeps all rows if they can be fitted. Otherwise it weighs nested windows around W_c, each with and without the
/// smallest sizes, by χ² + 2N_P + 2 for each row that is left out.
Selection choose_window(const Table& table, const Families& families, const FitOptions& options);

/// From a few fits of all rows; nothing if they support none of those.
std::optional<Guess> guess_for(const Table& table, const Families& families);

/// The chance of a χ² as large as this.
double chance_of(double chi2, double freedom);

/// Whether the table's errors are only relative, with a common factor that must come from the scatter.
bool has_unknown_errors(const Table& table);

/// The distinct sizes, rising.
std::vector<double> sizes_of(const Table& table);

}  // namespace mfss::fit
