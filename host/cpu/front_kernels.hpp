// The dense work on one front of an LDL† factorisation. T is float, double, or a std::complex of either.
//
// A front's rows come in blocks of one SIMD vector: first the pivots, padded to whole blocks, then the border. The
// factor is stored block by block, and within a block column by column. That is the order in which a matrix-product
// kernel reads it, so nothing is ever packed, and the children's updates are added in as each tile is written.
// The pivots of a block are taken largest first, and its diagonal block holds the inverse of its part of L.
//
// Complex numbers are stored with their parts apart. A block's column is a vector of real parts and then one of
// imaginary parts; an update is all its real parts and then all its imaginary parts. Offsets are still in units of T.
#pragma once

#include <complex>
#include <cstddef>
#include <cstdint>
#include <span>
#include <type_traits>

namespace mfss::cpu {

struct Range {
  int begin = 0, end = 0;
};

/// Where the entries of a front are, in units of one value.
struct FrontShape {
  FrontShape(int pivot_count, int border_count, int simd_lanes, int tile_columns)
      : lanes(simd_lanes),
        pivots(pivot_count),
        border(border_count),
        width((pivots + tile_columns - 1) / tile_columns * tile_columns),
        pivot_blocks((pivots + lanes - 1) / lanes),
        blocks(pivot_blocks + (border + lanes - 1) / lanes) {}

  /// Of a block of the factor. Those of the pivots end with their diagonal block.
  [[nodiscard]] std::size_t block_offset(int block) const {
    const std::size_t upper = block < pivot_blocks ? block : pivot_blocks;
    return (upper * (upper + 1) / 2 * lanes + (block - upper) * width) * lanes;
  }

  /// The update of the border is stored by columns, each from its diagonal block down. This gives the place that row 0
  /// of a column would have.
  [[nodiscard]] std::size_t column_offset(int column) const {
    const std::size_t height = blocks - pivot_blocks;
    const std::size_t block = column / lanes;
    return ((block * height - block * (block - 1) / 2) * lanes + (column % lanes) * (height - block) - block) * lanes;
  }

  [[nodiscard]] std::size_t factor_length() const { return block_offset(blocks); }
  [[nodiscard]] std::size_t update_length() const {
    const std::size_t height = blocks - pivot_blocks;
    return height * (height + 1) / 2 * lanes * lanes;
  }

  int lanes, pivots, border, width, pivot_blocks, blocks;
};

template <typename T>
using RealOf = decltype(std::real(T()));

template <typename T>
using LaneIndex = std::conditional_t<sizeof(RealOf<T>) == 4, std::int32_t, std::int64_t>;

/// A child's update. Its rows keep their order in the parent, so those that fall in one block are consecutive.
template <typename T>
struct ChildUpdate {
  const FrontShape* shape;
  const T* values;
  const LaneIndex<T>* rows;  ///< for each row of the parent: the child's, or −1
  const int* first_rows;     ///< for each block of the parent: the lowest of those, or −1
};

template <typename T>
struct FrontView {
  const FrontShape* shape;
  T* factor;
  RealOf<T>* inverse_pivots;
  RealOf<T>* pivots;
  T* update;
};

/// target = (its old value, if `keeps`) + the children's updates − Σ_k L_ik d_k L*_jk, in the lower triangle. The
/// target is the factor for the pivots' columns, and the update for the border's, which count from pivot_blocks ×
/// lanes.
template <typename T>
struct Product {
  Range columns, blocks, inner;
  bool keeps = true;
  std::span<const ChildUpdate<T>> children;
};

/// The most columns of the factor in one Product.
inline constexpr int kLongestInner = 256;

template <typename T>
struct FrontKernels {
  int lanes;
  int tile_columns;
  void (*multiply)(const FrontView<T>& front, const Product<T>& product);
  /// Finishes these columns of L in these blocks, given that all earlier columns have been applied to them. The blocks
  /// include the columns' diagonal ones, or those are finished.
  void (*eliminate)(const FrontView<T>& front, Range columns, Range blocks, RealOf<T> smallest_pivot);
  /// x = L⁻¹x and x = L⁻†D⁻¹x for the front's columns, on its rows gathered with their padding.
  void (*forward)(const FrontView<T>& front, T* x);
  void (*backward)(const FrontView<T>& front, T* x);
  /// `forward` and `backward` for some columns, which begin with a block, and for the rows before `end_block`.
  void (*forward_part)(const FrontView<T>& front, Range columns, int end_block, T* x);
  void (*backward_part)(const FrontView<T>& front, Range columns, int end_block, T* x);
};

/// For this processor. With `narrow`, one with AVX-512 gets those of AVX2.
template <typename T>
FrontKernels<T> front_kernels(bool narrow = false);

}  // namespace mfss::cpu
