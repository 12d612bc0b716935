#include "host/cpu/balanced_factor.hpp"

#include <algorithm>
#include <cmath>

#include "host/solve/panels.hpp"

namespace mfss::cpu {
namespace {

template <typename Scalar>
bool any_is_large(std::span<const Scalar> hops) {
  return std::ranges::any_of(hops, [](Scalar hop) { return std::norm(hop) > kLargeHop * kLargeHop; });
}

}  // namespace

bool has_large_hops(const SparseHamiltonian& matrix) {
  return any_is_large<double>(matrix.real_hops) || any_is_large<ComplexNumber>(matrix.complex_hops);
}

// The doubt is several times the floor under the pivots.
template <typename Scalar>
BalancedFactor<Scalar>::BalancedFactor(std::shared_ptr<const HoppingPattern> pattern,
                                       std::unique_ptr<SparseFactor<Scalar>> factor)
    : pattern_(std::move(pattern)),
      factor_(std::move(factor)),
      doubt_(factor_->precision() == Precision::single ? 1e-3 : 1e-7) {}

// Ruiz's iteration. Each round takes the square root of what is left of the imbalance, so eight bring 10³⁰ down to 1.3.
template <typename Scalar>
void BalancedFactor<Scalar>::find_factors(std::span<const double> diagonal, std::span<const Scalar> hops,
                                          double shift) {
  constexpr int kRounds = 8;
  factors_.assign(diagonal.size(), 1);
  std::vector<double> next(diagonal.size());
  for (int round = 0; round < kRounds; ++round) {
    for (std::size_t row = 0; row < diagonal.size(); ++row) {
      double largest = std::abs(diagonal[row] - shift) * factors_[row];
      for (int entry = pattern_->starts[row]; entry < pattern_->starts[row + 1]; ++entry)
        largest = std::max(largest, std::sqrt(std::norm(hops[entry])) * factors_[pattern_->columns[entry]]);
      next[row] = std::min(1.0, std::sqrt(factors_[row] / largest));
    }
    factors_.swap(next);
  }
  for (double& factor : factors_) factor = std::exp2(std::ceil(std::log2(factor)));
}

template <typename Scalar>
Factorised BalancedFactor<Scalar>::factorise(std::span<const double> diagonal, std::span<const Scalar> hops,
                                             double shift, const std::function<bool()>& cancelled) {
  factors_.clear();
  if (!any_is_large(hops)) return factor_->factorise(diagonal, hops, shift, cancelled);
  find_factors(diagonal, hops, shift);
  diagonal_.resize(diagonal.size());
  hops_.resize(hops.size());
  for (std::size_t row = 0; row < diagonal.size(); ++row) {
    const double square = factors_[row] * factors_[row];
    // The scale of an ordinary row is allowed for by the caller.
    diagonal_[row] = (diagonal[row] - shift) * square - lean_ * doubt_ * (1 - square);
    for (int entry = pattern_->starts[row]; entry < pattern_->starts[row + 1]; ++entry)
      hops_[entry] = hops[entry] * (factors_[row] * factors_[pattern_->columns[entry]]);
  }
  return factor_->factorise(diagonal_, hops_, 0, cancelled);
}

template <typename Scalar>
void BalancedFactor<Scalar>::solve(std::span<Scalar> x) {
  for (std::size_t row = 0; row < factors_.size(); ++row) x[row] *= factors_[row];
  factor_->solve(x);
  for (std::size_t row = 0; row < factors_.size(); ++row) x[row] *= factors_[row];
}

template <typename Scalar>
void BalancedFactor<Scalar>::solve_panel(double* x) {
  constexpr std::size_t kRow = kBlock * kDoublesIn<Scalar>;
  for (std::size_t i = 0; i < factors_.size() * kRow; ++i) x[i] *= factors_[i / kRow];
  factor_->solve_panel(x);
  for (std::size_t i = 0; i < factors_.size() * kRow; ++i) x[i] *= factors_[i / kRow];
}

template class BalancedFactor<double>;
template class BalancedFactor<ComplexNumber>;

}  // namespace mfss::cpu
