// SIMD operations on long vectors. The order of every sum is fixed.
#pragma once

#include <span>

namespace mfss::cpu {

double dot(std::span<const double> x, const double* y);

/// y = a·x + b·y. If b is zero, y is not read.
void scale_add(double a, std::span<const double> x, double b, double* y);

// Overlaps with a basis, and combinations of it, for real, complex and Kramers-paired vectors alike.
//
// A vector is an array of doubles. A coefficient is `parts` real numbers, which multiply U_m v for the first `parts` of
// the maps U = 1, i, T, iT, where T is time reversal. So 1 part is a real coefficient, 2 a complex one, and 4 the
// complex coefficients of v and of Tv. Each kernel loads every basis vector once, and Tv is never stored.

/// The length of every vector must be a multiple of this, which is the widest SIMD vector.
inline constexpr std::size_t kVectorPadding = 8;

/// coefficients[j · parts + m] = (U_m v_j) · x, which makes ⟨v_j|x⟩ and ⟨Tv_j|x⟩.
void overlaps(std::span<const double* const> basis, int parts, std::span<const double> x, double* coefficients);

/// x = keep·x + Σ_jm coefficients[j · parts + m] U_m v_j. If `keep` is zero, x is not read.
void combine(std::span<const double* const> basis, int parts, const double* coefficients, double keep,
             std::span<double> x);

}  // namespace mfss::cpu
