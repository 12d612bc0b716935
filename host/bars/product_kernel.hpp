// The one dense operation of the elimination.
#pragma once

#include <span>

namespace mfss::bars {

/// Rows are aligned to so many doubles, and both ends of their columns are multiples of it.
inline constexpr int kRowPadding = 8;

/// target_i += Σ_k factors[i][k] · row_k, from column `begin` to `end`. The factors of one target follow each other.
using AddProducts = void (*)(std::span<double* const> targets, std::span<double* const> rows, const double* factors,
                             int begin, int end);

/// For this processor.
AddProducts product_kernel();

}  // namespace mfss::bars
