// Fits with parameters that are held or bounded.
#pragma once

#include "mfss/fit.hpp"

namespace mfss::fit {

/// With what the constraints imply: an irrelevant variable for y, and a prefactor for κ. Throws std::invalid_argument
/// for a constraint that no fit could meet.
FitOptions with_implied(FitOptions options);

Table with_constraints(Table table, const Constraints& constraints);

/// Rows of one W cannot show how the exponent moves with W_c. This is what one standard error of W_c, and the rows'
/// distance from it, would move it by if the scaling variable were (W/W_c − 1)L^(1/ν) times a number near 1, as it is
/// for the paper's model. It is 0 for rows of several W.
double unseen_shift(const Table& rows, double exponent);

/// Whether two results with 95% intervals lie too far apart for chance.
bool disagree(const Estimate& first, const Estimate& second);

/// Warns of each held parameter that disagrees with what a fit without holding it gives. A pool then has no answer.
void check_held_values(Fit& fit, const Results<Estimate>& free);

/// Warns of each result that lies on one of its bounds.
void warn_of_bounds(Fit& fit, const Table& rows, bool prefactor);

}  // namespace mfss::fit
