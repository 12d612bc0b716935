// Polynomials in A, as the scales s_k of the one recurrence that backends run: x_{k+1} = s_k·A x_k − x_{k−1}, with
// x_{−1} = 0. `bound` is at least the largest |eigenvalue| of A.
#pragma once

#include <cstddef>
#include <vector>

namespace mfss {

/// T_degree(A / bound).
std::vector<double> chebyshev_scales(double bound, std::size_t degree);

/// The Dolph–Chebyshev filter: even, 1 at zero, falling steadily up to `window`, and tiny from there to `bound`.
class WindowFilter {
 public:
  /// Damps by about exp(−depth) outside the window. Needs window < bound and depth < 300.
  WindowFilter(double bound, double window, double depth);

  [[nodiscard]] std::size_t degree() const { return 2 * half_degree_; }
  /// These give the filter times `sign()`.
  [[nodiscard]] std::vector<double> scales() const;
  [[nodiscard]] double sign() const { return half_degree_ % 2 == 0 ? 1 : -1; }
  /// The |eigenvalue| at which the filter has this gain; `window` for a gain that it also has outside.
  [[nodiscard]] double distance_at(double gain) const;
  /// The largest gain outside the window.
  [[nodiscard]] double ripple() const;

 private:
  double bound_, window_;
  double angle_;  ///< the filter is T_j(y)/cosh(j·angle), with y = cosh(angle) − 2A²/(bound² − window²)
  std::size_t half_degree_;
};

}  // namespace mfss
