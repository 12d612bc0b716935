// Tiles of the factor as products of two thin matrices.
#pragma once

#include <array>
#include <optional>
#include <vector>

#include "host/cpu/front_kernels.hpp"
#include "host/cpu/memory.hpp"
#include "host/cpu/panel_kernels.hpp"

namespace mfss::cpu {

/// Up to kLongestInner rows and columns of a front. With a rank it stands for U · V, and those take its own place: V,
/// which has the tile's columns, in the first blocks, and the blocks of U side by side in the others.
template <typename T>
struct FactorTile {
  using Panel = PanelOf<T>;

  [[nodiscard]] bool has_room_for(int some_rank) const;
  /// Only with a rank, and that not zero.
  [[nodiscard]] std::vector<T*> u() const;
  [[nodiscard]] Panel v() const { return Panel(blocks).first(*rank / lanes); }

  std::vector<T*> blocks;
  int lanes = 0, columns = 0;
  std::optional<int> rank;  ///< a multiple of the lanes
};

/// The operations on tiles, with the room that they need. Each thread has its own.
template <typename T>
class TileAlgebra {
 public:
  using Panel = PanelOf<T>;

  explicit TileAlgebra(int lanes);

  /// Gives the tile the lowest rank found that changes it by less than `tolerance` in the Frobenius norm, if there is
  /// room for that.
  void compress(FactorTile<T>& tile, float tolerance);

  /// Subtracts left · diag(pivots) · right† from the target of `into`, but for terms below `negligible`. Thin products
  /// are gathered, so `flush` must follow before the target changes or is read.
  void subtract_product(const PanelProduct<T>& into, const FactorTile<T>& left, const FactorTile<T>& right,
                        const float* pivots, float negligible);
  void flush(const PanelProduct<T>& into);

  /// target += U·V, for a tile that has a rank.
  void add_expanded(const FactorTile<T>& tile, Panel target);

  /// y −= tile · x.
  void subtract(const FactorTile<T>& tile, const T* x, T* y);
  /// Adds tile† · x to sums that `take_sums` gives and clears.
  void add_transposed(const FactorTile<T>& tile, const T* x);
  std::span<const T> take_sums(int columns);

 private:
  /// A tile's worth of room, from one column on.
  [[nodiscard]] std::vector<T*> room(int number, std::size_t blocks, int column = 0) const;
  void add_lanes(T* vectors, int count);
  int significant_columns(Panel first, Panel second, int columns, float negligible);

  PanelKernels<T> kernels_;
  int lanes_;
  LargeArray memory_;
  int gathered_ = 0;
  std::array<float, kLongestInner> sizes_{};
  alignas(64) std::array<T, kLongestInner> values_{};
};

}  // namespace mfss::cpu
