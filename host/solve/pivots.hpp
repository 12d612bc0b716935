// The rule for pivots, which the CPU and the GPU share. Within a block of columns the largest is taken first.
#pragma once

#include <algorithm>

#include "host/solve/direct.hpp"

namespace mfss {

/// A small pivot does the more harm, the more rows its rounding errors reach, so the floor rises in the largest fronts.
constexpr double smallest_pivot_in_front(Precision precision, int rows) {
  return smallest_pivot(precision) * std::max(1.0, rows / 4096.0);
}

/// In a small front and single precision, the last pivot of a block is raised until no entry of its update exceeds
/// this; rounding then changes the matrix by less than 0.01. That changes one site's energy, and costs the iteration a
/// solve or two, so it is only for accidents that would cost dozens.
inline constexpr float kLargestUpdate = 1e5F;

}  // namespace mfss
