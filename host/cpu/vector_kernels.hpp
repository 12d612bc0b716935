// SIMD operations on long vectors. The order of every sum is fixed.
#pragma once

#include <span>

namespace mfss::cpu {

double dot(std::span<const double> x, const double* y);

/// y = a·x + b·y. If b is zero, y is not read.
void scale_add(double a, std::span<const double> x, double b, double* y);

}  // namespace mfss::cpu
