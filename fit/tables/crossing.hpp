// A table as curves against W, one for each size, and what they show before anything is fitted.
#pragma once

#include <optional>

#include "fit/tables/table.hpp"

namespace mfss::fit {

struct CurveValue {
  double disorder, value, error;
};

/// With rising W.
using Curve = std::vector<CurveValue>;

/// By size. Of several λ it takes the one that most sizes have, and of two exponents the first.
std::map<double, Curve> comparable_curves(const Table& table);

/// Every W at which the largest size clearly changes order with a smaller one, if the next largest shows as many.
std::vector<double> clear_crossings(const Table& table);

/// Whether the curves, without changing their order, come together at this W and part on both sides of it.
bool curves_touch_at(const Table& table, double disorder);

// Where a table's curves show a transition, before anything is fitted.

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
