// From the exponents of each sector of each bar to the distinct ones. Exponents that are equal count as one, with their
// mean. Which they are is decided from all bars of a point: put in order bar by bar, the first would come out too low.
#pragma once

#include <array>

#include "host/base/errors.hpp"
#include "host/model/bar.hpp"
#include "mfss/store.hpp"

namespace mfss {

/// z₁ to z₄ of each bar. NaN stands for one that the bars do not have, or cannot tell apart from the next.
using BarsOfPoint = std::vector<std::array<double, kKeptExponents>>;

/// By the control parameter. Throws std::invalid_argument if the bars of a point differ in their sectors.
std::map<double, BarsOfPoint> distinct_exponents(const Store& store, int width);

}  // namespace mfss
