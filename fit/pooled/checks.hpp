// What a fit is checked with, beside its χ².
#pragma once

#include "fit/pooled/answer.hpp"
#include "fit/pooled/fit.hpp"
#include "mfss/fit.hpp"

namespace mfss::fit {

/// For each pair of successive sizes. Every curve gets its own polynomial, so nothing here rests on a scaling form;
/// `critical` only says which crossing is meant.
std::vector<PairEvidence> pair_evidence(const Table& rows, double critical);

void warn_of_second_crossing(Fit& fit, const Table& table);

// How far a fit rests on its smallest lattices and largest boxes, where the scaling form is least exact.

/// Sets `fit.shifts`, and warns if a form that the user chose meets data outside the paper's limits. `rows` are those
/// that were fitted.
void check_small_lattices(Fit& fit, const Table& rows, const FitOptions& options);

}  // namespace mfss::fit
