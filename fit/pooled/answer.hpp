// The default fit's results: the choice of the rows, the pool of models, and whether the outcome can be quoted.
#pragma once

#include "fit/pooled/pool.hpp"

namespace mfss::fit {

inline constexpr const char* kNoCrossing = "no_crossing";  ///< a Problem's code

/// That of the options, or else the usual one for these rows. `find_answer` may free the boxes in its place.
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
  std::optional<Block> outlier;  ///< which is left out
};

/// The errors of `given` are taken as they stand, whatever `asked.error_scale` is.
Answer find_answer(const Table& given, const FitOptions& asked);

/// Whether rows of several λ, with W_c open, gain from terms for each box size.
bool suits_free_boxes(const Table& table);

/// Whether it fits every row that it was given, with the errors as they stand.
bool fits_everything(const Answer& answer, const Table& table);

/// What is wrong with these results for these rows, whichever way they were fitted.
std::optional<Problem> problem_with(const Table& rows, const Results<Estimate>& estimates, bool prefactor);

Table with_errors_scaled(Table table, double factor);

}  // namespace mfss::fit
