#pragma once

#include "fit/pooled/pool.hpp"

namespace mfss::fit {

/// The one row, if there is one, without which the others can be fitted and which that fit then misses by far.
std::optional<Block> find_outlier(const Table& table, const Families& families, const FitOptions& options);

}  // namespace mfss::fit
