#pragma once

#include "fit/single/results.hpp"

namespace mfss::fit {

/// For each pair of successive sizes. Every curve gets its own polynomial, so nothing here rests on a scaling form;
/// `critical` only says which crossing is meant.
std::vector<PairEvidence> pair_evidence(const Table& rows, double critical);

}  // namespace mfss::fit
