// Plans are made for the lattices of a campaign and for its bars in turn.
#pragma once

#include "campaign/run/planning.hpp"

namespace mfss {

/// Of a budget for both. Bars give W_c and ν, and states the exponents, whose errors fall alike with the time.
inline constexpr double kShareOfBars = 0.5;

/// As the function for lattices, and for bars by their width.
Standing standing_of(const Campaign& campaign, const RunOptions& options, std::map<int, double>& trials, bool of_bars);

/// With the sizes of Store::all_samples.
SampleCounts as_all(const SampleCounts& counts, bool of_bars);

}  // namespace mfss
