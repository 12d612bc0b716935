// The default fit's results: the pool of models for some rows, and whether the outcome can be quoted.
#pragma once

#include <array>

#include "fit/pooled/pool.hpp"

namespace mfss::fit {

inline constexpr const char* kNoCrossing = "no_crossing";  ///< a Problem's code

/// What every fit of a transition is for.
inline constexpr std::array<Parameter, 2> kCriticalAndNu{Parameter::critical, Parameter::nu};

/// That of the options, or else the usual one for these rows. The chooser may free the boxes in its place.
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
  bool mimics_transition = false;  ///< whether that is the problem
  std::optional<Block> outlier;    ///< which is left out
};

/// Pools the models for exactly these rows, and judges the outcome. Nothing if none can be fitted.
std::optional<Answer> weigh_models(const Table& rows, const FitOptions& options);

/// What is wrong with these results for these rows, whichever way they were fitted.
std::optional<Problem> problem_with(const Table& rows, const Results<Estimate>& estimates, bool prefactor);

Table with_errors_scaled(Table table, double factor);

}  // namespace mfss::fit
