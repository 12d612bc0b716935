// Which rows to fit, when a table reaches farther from the transition, or to smaller sizes, than an expansion can
// follow.
#pragma once

#include "fit/pooled/pool.hpp"

namespace mfss::fit {

/// Keeps all rows if they can be fitted. Otherwise it weighs nested windows around W_c, each with and without the
/// smallest sizes, by χ² + 2N_P + 2 for each row that is left out.
Selection choose_window(const Table& table, const Families& families, const FitOptions& options);

/// From a few fits of all rows; nothing if they support none of those.
std::optional<Guess> guess_for(const Table& table, const Families& families);

/// The best of those fits.
struct RoughFit {
  double score = 0;  ///< χ² + 2N_P
  double p = 0;
  int first_order = 0;
};

std::optional<RoughFit> rough_fit(const Table& table, const Families& families);

/// The one row, if there is one, without which the others can be fitted and which that fit then misses by far.
std::optional<Block> find_outlier(const Table& table, const Families& families, const FitOptions& options);

}  // namespace mfss::fit
