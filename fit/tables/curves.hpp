// A table as curves against W, one for each size, and what they show before anything is fitted.
#pragma once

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

}  // namespace mfss::fit
