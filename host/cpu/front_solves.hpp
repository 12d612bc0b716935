// Solves with a factor: forward through its fronts, and then backward.
#pragma once

#include <algorithm>

#include "host/cpu/factor_fronts.hpp"

namespace mfss::cpu {

/// Its two solves are those of SparseFactor.
template <typename T>
class FrontSolves {
  using Scalar = ScalarOf<T>;
  using Real = RealOf<T>;
  using Tiled = CompressedFront<SingleOf<T>>;

 public:
  explicit FrontSolves(FactorFronts<T>& factor) : factor_(factor), ordered_(factor.site_at.size()) {}

  void solve(std::span<Scalar> x) {
    [[maybe_unused]] const FlushToZero flush;
    for (std::size_t i = 0; i < x.size(); ++i) ordered_[i] = static_cast<T>(x[factor_.site_at[i]]);
    const int count = static_cast<int>(factor_.fronts.size());
    for (int f = 0; f < count; ++f) {
      const T* border = gather(f);
      substitute(f, factor_.kernels.forward, &Tiled::forward);
      std::copy_n(gathered(), factor_.fronts[f].pivots, &ordered_[factor_.fronts[f].first]);
      for (const int position : factor_.fronts[f].border) ordered_[position] = *border++;
    }
    for (int f = count - 1; f >= 0; --f) {
      gather(f);
      substitute(f, factor_.kernels.backward, &Tiled::backward);
      std::copy_n(gathered(), factor_.fronts[f].pivots, &ordered_[factor_.fronts[f].first]);
    }
    for (std::size_t i = 0; i < x.size(); ++i) x[factor_.site_at[i]] = ordered_[i];
  }

  void solve_panel(double* x) {
    [[maybe_unused]] const FlushToZero flush;
    constexpr std::size_t kRow = BlockSolve<T>::kRow;
    if (!sides_) sides_ = std::make_unique<Sides>(factor_.kernels.lanes, factor_.site_at.size() * kRow * sizeof(Real));
    Real* ordered = sides_->memory.template as<Real>();
    for (std::size_t i = 0; i < factor_.site_at.size(); ++i)
      std::copy_n(x + factor_.site_at[i] * kRow, kRow, ordered + i * kRow);
    const int count = static_cast<int>(factor_.fronts.size());
    for (int f = 0; f < count; ++f) substitute_sides(f, true);
    for (int f = count - 1; f >= 0; --f) substitute_sides(f, false);
    for (std::size_t i = 0; i < factor_.site_at.size(); ++i)
      std::copy_n(ordered + i * kRow, kRow, x + factor_.site_at[i] * kRow);
  }

 private:
  /// What only a solve for a panel needs.
  struct Sides {
    Sides(int lanes, std::size_t bytes) : solve(lanes), memory(bytes) {}

    BlockSolve<T> solve;
    LargeArray memory;
    std::vector<Real*> rows;
  };

  void substitute_sides(int f, bool is_forward) {
    const Front& front = factor_.fronts[f];
    const auto row_at = [&](std::size_t position) {
      return sides_->memory.template as<Real>() + position * BlockSolve<T>::kRow;
    };
    std::vector<Real*>& rows = sides_->rows;
    rows.resize(factor_.layout->most_rows);
    for (int k = 0; k < front.pivots; ++k) rows[k] = row_at(front.first + k);
    std::ranges::transform(front.border, rows.begin() + front.pivots, row_at);
    const auto pivots = std::span(rows).first(front.pivots);
    const auto border = std::span(rows).subspan(front.pivots, front.border.size());
    BlockSolve<T>& solve = sides_->solve;
    if (!is_forward) solve.divide(&factor_.inverse_pivots[front.first], pivots);
    if constexpr (kMayCompress<T>) {
      if (const Tiled* tiles = factor_.compressed(f))
        return is_forward ? tiles->forward(solve, pivots, border) : tiles->backward(solve, pivots, border);
    }
    return is_forward ? solve.forward(factor_.view(f), pivots, border)
                      : solve.backward(factor_.view(f), pivots, border);
  }

  void substitute(int f, void (*dense)(const FrontView<T>&, T*),
                  void (Tiled::*by_tiles)(SingleOf<T>*, TileAlgebra<SingleOf<T>>&) const) {
    if constexpr (kMayCompress<T>) {
      if (const Tiled* front = factor_.compressed(f))
        return (front->*by_tiles)(gathered(), factor_.rooms.front().algebra);
    }
    dense(factor_.view(f), gathered());
  }

  T* gathered() { return factor_.values() + factor_.layout->length; }

  /// Returns where the border's part begins.
  T* gather(int f) {
    const FrontShape& shape = factor_.layout->places[f].shape;
    T* border = gathered() + shape.pivot_blocks * shape.lanes;
    std::fill(std::copy_n(&ordered_[factor_.fronts[f].first], shape.pivots, gathered()), border, T{0});
    std::fill(
        std::ranges::transform(factor_.fronts[f].border, border, [&](int position) { return ordered_[position]; }).out,
        gathered() + shape.blocks * shape.lanes, T{0});
    return border;
  }

  FactorFronts<T>& factor_;
  std::vector<T> ordered_;  ///< one right side, in the order of elimination
  std::unique_ptr<Sides> sides_;
};

}  // namespace mfss::cpu
