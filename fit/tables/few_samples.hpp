// The errors of points with few samples. Their own scatter is often far too small by chance, and such a point would
// then pull the whole fit.
#pragma once

#include <span>

#include "fit/tables/table.hpp"

namespace mfss::fit {

/// With fewer samples an error is not known to a sixth, and χ² comes out over a tenth too large.
inline constexpr std::size_t kEnoughSamples = 20;

/// A point that lacks samples takes the scatter of those that it lacks from the points nearest to it in W and L.
/// `samples` has the number for each block. All blocks have the same rows.
void borrow_scatter(std::vector<Block>& blocks, std::span<const double> samples);

}  // namespace mfss::fit
