// A factor for matrices in which some hops are far larger than the typical one, which is 1.
//
// The floor under the pivots, and so the growth of rounding errors, is made for entries of order one. So each row and
// its column are divided by the square root of the row's scale S. That leaves the count of negative pivots as it is.
// Rounding then moves a row's diagonal by a small share of its S, which for a large S is more than a spacing of levels.
// A count can allow for that: it is made with every diagonal moved further than rounding can, in a known direction.
#pragma once

#include "host/cpu/sparse_factor.hpp"
#include "host/model/sparse_hamiltonian.hpp"

namespace mfss::cpu {

/// Up to here, what the counts in single precision allow for still holds.
inline constexpr double kLargeHop = 32;

/// Only then is anything scaled. A large diagonal by itself is a good pivot, and does no harm.
bool has_large_hops(const SparseHamiltonian& matrix);

template <typename Scalar>
class BalancedFactor final : public SparseFactor<Scalar> {
 public:
  BalancedFactor(std::shared_ptr<const HoppingPattern> pattern, std::unique_ptr<SparseFactor<Scalar>> factor);

  /// From the next factorisation on, doubtful levels count as below the shift (1), as above it (−1), or as it comes
  /// (0).
  void lean(int direction) { lean_ = direction; }

  [[nodiscard]] Precision precision() const override { return factor_->precision(); }
  Factorised factorise(std::span<const double> diagonal, std::span<const Scalar> hops, double shift,
                       const std::function<bool()>& cancelled) override;
  void solve(std::span<Scalar> x) override;
  void solve_panel(double* x) override;

 private:
  void find_factors(std::span<const double> diagonal, std::span<const Scalar> hops, double shift);

  std::shared_ptr<const HoppingPattern> pattern_;
  std::unique_ptr<SparseFactor<Scalar>> factor_;
  double doubt_;  ///< the share of a row's scale by which rounding may move its diagonal
  int lean_ = 0;
  std::vector<double> factors_;  ///< 1/√S, as powers of two; empty if nothing is scaled
  std::vector<double> diagonal_;
  std::vector<Scalar> hops_;
};

}  // namespace mfss::cpu
