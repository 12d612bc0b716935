// What a fit is checked with, beside its χ².
#pragma once

#include "fit/pooled/answer.hpp"
#include "fit/pooled/fit.hpp"
#include "mfss/fit.hpp"

namespace mfss::fit {

/// For each pair of successive sizes. Every curve gets its own polynomial, so nothing here rests on a scaling form;
/// `critical` only says which crossing is meant.
std::vector<PairEvidence> pair_evidence(const Table& rows, double critical);

// A scaling form with a large irrelevant part can mimic data that have no such transition. So the default fit also
// tries the usual other explanations, each with one parameter, and warns if one of them is clearly better.

/// Of a drift that does not die away, a ν that grows with L, a weak power of L, and a second crossing in `table`.
void warn_of_rivals(Fit& fit, const Answer& answer, const Table& table, bool prefactor);

// How far a fit rests on its smallest lattices and largest boxes, where the scaling form is least exact.

/// Sets `fit.shifts`, and warns if Anderson data lie outside the paper's limits. `rows` are those that were fitted.
void check_small_lattices(Fit& fit, const Table& rows, bool prefactor);

}  // namespace mfss::fit
