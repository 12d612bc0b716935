// The default fit's results: the choice of the rows, the pool of models, and whether the outcome can be quoted.
#pragma once

#include "fit/pooled/pool.hpp"

namespace mfss::fit {

inline constexpr const char* kNoCrossing = "no_crossing";  ///< a Problem's code

/// That of the options, or else the paper's for these rows.
const ScalingForm& form_for(const Table& table, const FitOptions& options);

/// The candidates that these rows can tell apart. With box sizes every lattice has corrections in l, and the drift
/// of bars is so weak that a fit without it would often pass, with too low a W_c.
Families families_for(const Table& table, const FitOptions& options);

struct Answer {
  Table rows;  ///< that were fitted, with their errors scaled
  Choices choices;
  std::vector<PoolMember> pool;
  PooledRefits refits;
  bool drift_untested = false;  ///< the rows are too few for an irrelevant variable
  std::optional<Problem> problem;
};

/// The errors of `table` are taken as they stand, whatever `options.error_scale` is.
Answer find_answer(const Table& table, const FitOptions& options);

/// What is wrong with these results for these rows, whichever way they were fitted.
std::optional<Problem> problem_with(const Table& rows, const Results<Estimate>& estimates, bool prefactor);

Table with_errors_scaled(Table table, double factor);

}  // namespace mfss::fit
