// Data with a known answer, written from the paper's formulas and not from the fitter's code.
#pragma once

#include <filesystem>
#include <functional>

#include "fit/tables/table.hpp"
#include "host/store/sample_file.hpp"

namespace mfss::testing {

inline constexpr double kTrueCritical = 16.53;
inline constexpr double kTrueNu = 1.59;
inline constexpr double kTrueY = -1.81;
inline constexpr double kTrueAlpha = 4.048;

/// α̃₀ on the paper's grid (11 sizes, 17 disorders, l ≥ 2, λ ≤ 1/11: 493 points), at its precision and strongly
/// correlated between box sizes. Its orders are 3,2,2,1,1,1,2,0. Seed 0 gives no noise. If `ambiguous`, χ² has a second
/// minimum, about as deep, at another y.
fit::Table paper_shaped_table(unsigned seed, bool ambiguous = false);

/// A table without box sizes, with independent noise of this size unless the seed is 0.
fit::Table plain_table(const std::vector<double>& sizes, const std::vector<double>& disorders,
                       const std::function<double(double disorder, double size)>& curve, double error, unsigned seed);

/// Writes a store whose ⟨R_q⟩ follow the scaling law with this Δ_q. The noise of R_q and R_{1−q} is nearly the same.
/// The smallest lattice alone has the term `in_smallest` · q²(1 − q) in its Δ_q.
void write_scaling_store(const std::filesystem::path& folder, const std::vector<double>& q,
                         const std::function<double(double)>& delta, int samples, unsigned seed,
                         double in_smallest = 0);

}  // namespace mfss::testing
