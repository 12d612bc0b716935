// The substitutions of a solve for sixteen right sides, front by front.
#pragma once

#include <algorithm>
#include <array>

#include "host/cpu/block_kernels.hpp"
#include "host/cpu/low_rank.hpp"
#include "host/solve/panels.hpp"

namespace mfss::cpu {

/// The right sides stay where they are. `rows` says where, for each row of a front; the pivots' follow each other.
template <typename T>
class BlockSolve {
 public:
  using Real = RealOf<T>;
  using Rows = std::span<Real* const>;
  static constexpr int kRow = kBlock * sizeof(T) / sizeof(Real);

  explicit BlockSolve(int lanes) : kernels_(side_kernels<T>(lanes)) {
    for (int i = 0; i < kLongestInner; ++i) spare_rows_[i] = &spare_[i * kRow];
  }
  BlockSolve(const BlockSolve&) = delete;
  BlockSolve& operator=(const BlockSolve&) = delete;
  ~BlockSolve() = default;

  /// x = L⁻¹x.
  void forward(const FrontView<T>& front, Rows pivots, Rows border) {
    const FrontShape& shape = *front.shape;
    for (int first = 0; first < shape.pivots; first += shape.lanes) {
      const T* block = front.factor + shape.block_offset(first / shape.lanes);
      const Rows own = part(pivots, first, shape.lanes);
      if (first > 0) kernels_.subtract(block, first, pivots[0], own);
      kernels_.subtract_adjoint(block + first * shape.lanes, std::ssize(own), own[0], set_aside(own));
    }
    for (int first = 0; first < std::ssize(border) && !pivots.empty(); first += shape.lanes)
      kernels_.subtract(border_block(front, first), shape.pivots, pivots[0], part(border, first, shape.lanes));
  }

  /// x = D⁻¹x.
  static void divide(const Real* inverse_pivots, Rows pivots) {
    for (Real* row : pivots) {
      const Real factor = *inverse_pivots++;
      for (int j = 0; j < kRow; ++j) row[j] *= factor;
    }
  }

  /// x = L⁻†x.
  void backward(const FrontView<T>& front, Rows pivots, Rows border) {
    const FrontShape& shape = *front.shape;
    if (pivots.empty()) return;
    for (int first = last_block(border, shape.lanes); first >= 0; first -= shape.lanes)
      kernels_.subtract_adjoint(border_block(front, first), shape.pivots, pivots[0], part(border, first, shape.lanes));
    for (int first = last_block(pivots, shape.lanes); first >= 0; first -= shape.lanes) {
      const T* block = front.factor + shape.block_offset(first / shape.lanes);
      const Rows own = part(pivots, first, shape.lanes);
      kernels_.subtract(block + first * shape.lanes, std::ssize(own), set_aside(own)[0], own);
      if (first > 0) kernels_.subtract_adjoint(block, first, pivots[0], own);
    }
  }

  /// rows −= tile · columns.
  void subtract(const FactorTile<T>& tile, const Real* columns, Rows rows) {
    if (!tile.rank) return subtract(tile.blocks, tile.lanes, tile.columns, columns, rows);
    if (tile.rank == 0) return;
    subtract(tile.v(), tile.lanes, tile.columns, columns, cleared(*tile.rank));
    negate_spare(*tile.rank);
    subtract(tile.u(), tile.lanes, *tile.rank, spare_.data(), rows);
  }

  /// columns −= tile† · rows.
  void subtract_adjoint(const FactorTile<T>& tile, Real* columns, Rows rows) {
    if (!tile.rank) return subtract_adjoint(tile.blocks, tile.lanes, tile.columns, columns, rows);
    if (tile.rank == 0) return;
    const Rows middle = cleared(*tile.rank);
    subtract_adjoint(tile.u(), tile.lanes, *tile.rank, spare_.data(), rows);
    negate_spare(*tile.rank);
    subtract_adjoint(tile.v(), tile.lanes, tile.columns, columns, middle);
  }

 private:
  static Rows part(Rows rows, int first, int most) {
    return rows.subspan(first, std::min<std::size_t>(most, rows.size() - first));
  }
  static int last_block(Rows rows, int lanes) {
    return (static_cast<int>(rows.size()) + lanes - 1) / lanes * lanes - lanes;
  }
  static const T* border_block(const FrontView<T>& front, int first) {
    return front.factor + front.shape->block_offset(front.shape->pivot_blocks + first / front.shape->lanes);
  }

  /// Leaves the rows zero, and gives their negatives. Subtracting a product with those then multiplies the rows.
  Rows set_aside(Rows rows) {
    std::transform(rows[0], rows[0] + rows.size() * kRow, spare_.begin(), std::negate());
    std::fill_n(rows[0], rows.size() * kRow, Real{0});
    return Rows(spare_rows_).first(rows.size());
  }

  Rows cleared(int count) {
    std::fill_n(spare_.begin(), count * kRow, Real{0});
    return Rows(spare_rows_).first(count);
  }
  void negate_spare(int count) {
    std::transform(spare_.begin(), spare_.begin() + count * kRow, spare_.begin(), std::negate());
  }

  void subtract(PanelOf<T> blocks, int lanes, int width, const Real* columns, Rows rows) const {
    for (int first = 0; first < std::ssize(rows); first += lanes)
      kernels_.subtract(blocks[first / lanes], width, columns, part(rows, first, lanes));
  }
  void subtract_adjoint(PanelOf<T> blocks, int lanes, int width, Real* columns, Rows rows) const {
    for (int first = last_block(rows, lanes); first >= 0; first -= lanes)
      kernels_.subtract_adjoint(blocks[first / lanes], width, columns, part(rows, first, lanes));
  }

  alignas(64) std::array<Real, kLongestInner * kRow> spare_{};
  std::array<Real*, kLongestInner> spare_rows_{};
  SideKernels<T> kernels_;
};

}  // namespace mfss::cpu
