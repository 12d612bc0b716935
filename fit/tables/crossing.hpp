// Where a table's curves show a transition, before anything is fitted.
#pragma once

#include <optional>

#include "fit/tables/table.hpp"

namespace mfss::fit {

struct Crossing {
  /// Where the curves of successive sizes change order most clearly; nothing if no two do.
  std::optional<double> disorder;
  /// Whether they keep one order throughout, far beyond their errors.
  bool curves_stay_apart = false;
};

/// Of several λ, it compares sizes at each that they share.
Crossing find_crossing(const Table& table);

/// Where the curve of the largest size is steepest, which marks the transition also if the curves do not cross.
double steepest_disorder(const Table& table);

/// How far the values scatter about smooth curves, in units of their errors; nothing if no curve has three points.
std::optional<double> scatter_about_curves(const Table& table);

}  // namespace mfss::fit
