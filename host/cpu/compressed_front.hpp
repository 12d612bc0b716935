// Block low-rank elimination of a large front, which never exists as a dense matrix. host/solve/README.md has more.
#pragma once

#include <functional>
#include <memory>

#include "host/cpu/block_solve.hpp"
#include "host/cpu/low_rank.hpp"

namespace mfss::cpu {

/// What one thread needs to work on tiles.
template <typename T>
struct TileRoom {
  explicit TileRoom(int lanes);

  TileAlgebra<T> algebra;
  /// A small front of a diagonal tile with one other tile below it, which is what the dense kernels take.
  LargeArray front;
  const void* diagonal_in_front = nullptr;  ///< the tile that it holds a copy of
};

/// Calls the body for each number below the count, with the room of the thread that it runs on.
template <typename T>
using ForEachInRoom = std::function<void(int count, const std::function<void(int, TileRoom<T>&)>& body)>;

/// T is float or its std::complex.
template <typename T>
class CompressedFront {
 public:
  struct Entry {
    int row, column;  ///< with the row padded
    T value;
  };

  /// The view needs no factor, and its memory must outlive this. `apart` is that of the Front. If it `saves_memory`, it
  /// also compresses what `take_in` gathers, and holds no memory that the present sample does not need.
  CompressedFront(const FrontView<T>& front, int apart, const FrontKernels<T>& kernels, float tolerance,
                  bool saves_memory);

  /// Before each sample.
  void clear();
  /// Adds a child's update ahead of the elimination, so that its memory is free for the next child.
  void take_in(const ChildUpdate<T>& child, const ForEachInRoom<T>& for_each);
  /// Assembles each tile of the pivots' columns when its turn comes, and compresses it before it is divided.
  void eliminate(std::span<const ChildUpdate<T>> children, std::span<const Entry> entries, float smallest_pivot,
                 const ForEachInRoom<T>& for_each);
  /// Subtracts the factor's part from the assembled update.
  void update(const ForEachInRoom<T>& for_each) const;

  /// As in FrontKernels.
  void forward(T* x, TileAlgebra<T>& algebra) const;
  void backward(T* x, TileAlgebra<T>& algebra) const;
  /// As in BlockSolve.
  using Rows = BlockSolve<T>::Rows;
  void forward(BlockSolve<T>& solve, Rows pivots, Rows border) const;
  void backward(BlockSolve<T>& solve, Rows pivots, Rows border) const;

 private:
  struct Tile {
    struct Free {
      void operator()(T* values) const;
    };

    FactorTile<T> factor;  ///< of rank 0 while it holds nothing
    std::unique_ptr<T, Free> values;
    std::size_t capacity = 0;
  };

  [[nodiscard]] int count() const { return static_cast<int>(starts_.size()) - 1; }
  [[nodiscard]] int width_of(int column) const;
  [[nodiscard]] Rows rows_of(int tile_number, Rows pivots, Rows border) const;
  [[nodiscard]] int tile_at(int position) const;
  [[nodiscard]] const FactorTile<T>& tile(int row, int column) const { return tiles_[row * strips_ + column].factor; }
  /// A strip's pivots as a small front, whose factor is at `values`.
  [[nodiscard]] FrontView<T> strip_view(int column, T* values) const;
  /// Where the tile is worked on, within the room's front.
  [[nodiscard]] FactorTile<T> in_room(int row, int column, TileRoom<T>& room) const;
  /// The same place, filled with what the tile holds.
  FactorTile<T> expanded(int row, int column, TileRoom<T>& room) const;
  [[nodiscard]] bool touches(const ChildUpdate<T>& child, int tile_number) const;
  void add_child(const ChildUpdate<T>& child, int row, int column, TileRoom<T>& room) const;
  void keep(const FactorTile<T>& finished, int row, int column);
  /// All that the finished strips before `column` contribute to a tile.
  void subtract_strips(const PanelProduct<T>& into, int row, int column, TileAlgebra<T>& algebra) const;

  FrontView<T> front_;
  FrontKernels<T> kernels_;
  float tolerance_;
  bool saves_memory_;
  std::vector<int> starts_;         ///< the first row of each tile, and the end
  int strips_ = 0;                  ///< the tiles among the pivots
  std::vector<FrontShape> shapes_;  ///< of each strip's small front
  std::vector<Tile> tiles_;         ///< indexed [row][strip]
};

}  // namespace mfss::cpu
