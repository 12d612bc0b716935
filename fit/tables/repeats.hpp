// Rows that have the same W and L: more measurements of one model, or those of several.
#pragma once

#include "fit/tables/rows.hpp"

namespace mfss::fit {

/// Throws if another column sorts repeated rows into groups whose values differ by more than chance. One that only
/// numbers the runs does not. The rows are sorted by L, W and l.
void refuse_mixed_models(std::span<const Row> rows);

/// One row for each point: the weighted mean. A fit then finds the same parameters, in far less time.
Table with_repeats_averaged(Table table);

}  // namespace mfss::fit
