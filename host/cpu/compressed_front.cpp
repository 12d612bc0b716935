#include "host/cpu/compressed_front.hpp"

#include <algorithm>
#include <cmath>
#include <new>

namespace mfss::cpu {
namespace {

constexpr std::align_val_t kTileAlignment{64};  // the widest SIMD vector

/// How many blocks of a tile's own place are in use: all, or those of V and then those that hold U side by side.
template <typename T>
std::size_t used_blocks(const FactorTile<T>& tile) {
  if (!tile.rank) return tile.blocks.size();
  if (tile.rank == 0) return 0;
  const std::size_t abreast = tile.columns / *tile.rank;
  return *tile.rank / tile.lanes + (tile.blocks.size() + abreast - 1) / abreast;
}

}  // namespace

template <typename T>
TileRoom<T>::TileRoom(int lanes) : algebra(lanes), front(2 * kLongestInner * kLongestInner * sizeof(T)) {}

template <typename T>
void CompressedFront<T>::Tile::Free::operator()(T* values) const {
  operator delete(values, kTileAlignment);
}

template <typename T>
CompressedFront<T>::CompressedFront(const FrontView<T>& front, int apart, const FrontKernels<T>& kernels,
                                    float tolerance, bool saves_memory)
    : front_(front), kernels_(kernels), tolerance_(tolerance), saves_memory_(saves_memory), starts_{0} {
  const int longest = saves_memory ? kLongestInner : 160;  // the fastest, for large and for small lattices
  const auto cut_up_to = [&](int end_block) {
    const int first = starts_.back() / kernels_.lanes;
    const int pieces = ((end_block - first) * kernels_.lanes + longest - 1) / longest;
    for (int i = 1; i <= pieces; ++i) starts_.push_back((first + (end_block - first) * i / pieces) * kernels_.lanes);
  };
  for (const int end : {apart / kernels_.lanes, 2 * apart / kernels_.lanes, front.shape->pivot_blocks}) cut_up_to(end);
  strips_ = count();
  cut_up_to(front.shape->blocks);
  for (int column = 0; column < strips_; ++column)
    shapes_.emplace_back(width_of(column), kLongestInner, kernels_.lanes, kernels_.tile_columns);
  tiles_.resize(count() * strips_);
}

template <typename T>
int CompressedFront<T>::width_of(int column) const {
  const FrontShape& shape = *front_.shape;
  return std::min(starts_[column + 1], column < strips_ ? shape.pivots : starts_[strips_] + shape.border) -
         starts_[column];
}

template <typename T>
int CompressedFront<T>::tile_at(int position) const {
  return static_cast<int>(std::ranges::upper_bound(starts_, position) - starts_.begin()) - 1;
}

template <typename T>
FrontView<T> CompressedFront<T>::strip_view(int column, T* values) const {
  return {&shapes_[column], values, front_.inverse_pivots + starts_[column], front_.pivots + starts_[column], nullptr};
}

template <typename T>
FactorTile<T> CompressedFront<T>::in_room(int row, int column, TileRoom<T>& room) const {
  const FrontShape& shape = shapes_[column];
  FactorTile<T> place{std::vector<T*>((starts_[row + 1] - starts_[row]) / kernels_.lanes), kernels_.lanes,
                      shape.pivots};
  for (int block = row == column ? 0 : shape.pivot_blocks; T*& values : place.blocks)
    values = room.front.template as<T>() + shape.block_offset(block++);
  return place;
}

template <typename T>
FactorTile<T> CompressedFront<T>::expanded(int row, int column, TileRoom<T>& room) const {
  const FrontShape& shape = shapes_[column];
  const FactorTile<T>& held = tile(row, column);
  FactorTile<T> place = in_room(row, column, room);
  const std::size_t length =
      row == column ? shape.block_offset(shape.pivot_blocks) : place.blocks.size() * shape.width * shape.lanes;
  if (!held.rank) {
    std::copy_n(held.blocks[0], length, place.blocks[0]);
  } else {
    std::fill_n(place.blocks[0], length, 0.0F);
    room.algebra.add_expanded(held, place.blocks);
  }
  if (row == column || room.diagonal_in_front != &tile(column, column)) room.diagonal_in_front = nullptr;
  return place;
}

template <typename T>
bool CompressedFront<T>::touches(const ChildUpdate<T>& child, int tile_number) const {
  return std::any_of(child.first_rows + starts_[tile_number] / kernels_.lanes,
                     child.first_rows + starts_[tile_number + 1] / kernels_.lanes,
                     [](int first) { return first >= 0; });
}

template <typename T>
void CompressedFront<T>::add_child(const ChildUpdate<T>& child, int row, int column, TileRoom<T>& room) const {
  if (!touches(child, row) || !touches(child, column)) return;
  // The child's rows, for those of the room's front.
  std::array<std::int32_t, 2 * kLongestInner> rows;
  std::array<int, 2 * kLongestInner> first_rows;
  const int lanes = kernels_.lanes;
  int length = 0;
  for (const int own : {column, row}) {
    std::copy(child.rows + starts_[own], child.rows + starts_[own + 1], &rows[length]);
    std::copy(child.first_rows + starts_[own] / lanes, child.first_rows + starts_[own + 1] / lanes,
              &first_rows[length / lanes]);
    length += starts_[own + 1] - starts_[own];
  }
  const ChildUpdate<T> part{child.shape, child.values, rows.data(), first_rows.data()};
  const int diagonal = shapes_[column].pivot_blocks;
  kernels_.multiply(strip_view(column, room.front.template as<T>()),
                    {{0, width_of(column)},
                     row == column ? Range{0, diagonal} : Range{diagonal, length / lanes},
                     {},
                     true,
                     {&part, 1}});
}

template <typename T>
void CompressedFront<T>::keep(const FactorTile<T>& finished, int row, int column) {
  const FrontShape& shape = shapes_[column];
  Tile& own = tiles_[row * strips_ + column];
  const std::size_t stride = shape.width * shape.lanes;
  const std::size_t length = row == column ? shape.block_offset(shape.pivot_blocks) : used_blocks(finished) * stride;
  if (length > own.capacity || (saves_memory_ && length < own.capacity)) {
    own.values.reset();
    own.capacity = 0;
    if (length > 0) own.values.reset(static_cast<T*>(operator new(length * sizeof(T), kTileAlignment)));
    own.capacity = length;
  }
  std::copy_n(finished.blocks[0], length, own.values.get());
  own.factor = finished;
  for (T*& block : own.factor.blocks) {
    const auto offset = static_cast<std::size_t>(block - finished.blocks[0]);
    block = offset < length ? own.values.get() + offset : nullptr;
  }
}

template <typename T>
void CompressedFront<T>::clear() {
  for (Tile& own : tiles_) {
    if (saves_memory_) own = {};
    own.factor.rank = 0;
  }
}

template <typename T>
void CompressedFront<T>::take_in(const ChildUpdate<T>& child, const ForEachInRoom<T>& for_each) {
  for (int column = 0; column < strips_; ++column) {
    if (!touches(child, column)) continue;
    for_each(count() - column, [&](int below, TileRoom<T>& room) {
      const int row = column + below;
      if (!touches(child, row)) return;
      FactorTile<T> own = expanded(row, column, room);
      add_child(child, row, column, room);
      // A tile is compressed again later, so this error must be the smaller one.
      if (saves_memory_ && row != column) room.algebra.compress(own, tolerance_ / 2);
      keep(own, row, column);
    });
  }
}

template <typename T>
void CompressedFront<T>::subtract_strips(const PanelProduct<T>& into, int row, int column,
                                         TileAlgebra<T>& algebra) const {
  const int strips = std::min(column, strips_);
  for (int strip = 0; strip < strips; ++strip) {
    // Half of a product on the diagonal stands for all of it, so that one is not cut short.
    const float negligible = row == column ? 0 : tolerance_ / std::sqrt(static_cast<float>(strips));
    algebra.subtract_product(into, tile(row, strip), tile(column, strip), front_.pivots + starts_[strip], negligible);
  }
  algebra.flush(into);
}

template <typename T>
void CompressedFront<T>::eliminate(std::span<const ChildUpdate<T>> children, std::span<const Entry> entries,
                                   float smallest_pivot, const ForEachInRoom<T>& for_each) {
  std::vector<std::vector<Entry>> by_tile(tiles_.size());
  for (const Entry& entry : entries) by_tile[tile_at(entry.row) * strips_ + tile_at(entry.column)].push_back(entry);
  const int lanes = kernels_.lanes;
  for (int column = 0; column < strips_; ++column) {
    const FrontShape& shape = shapes_[column];
    const auto finish = [&](int row, TileRoom<T>& room) {
      FactorTile<T> own = expanded(row, column, room);
      for (const ChildUpdate<T>& child : children) add_child(child, row, column, room);
      for (const Entry& entry : by_tile[row * strips_ + column]) {
        T* place = own.blocks[(entry.row - starts_[row]) / lanes] + (entry.column - starts_[column]) * lanes;
        set_entry(place, lanes, entry.row % lanes, entry_of(place, lanes, entry.row % lanes) + entry.value);
      }
      subtract_strips({.target = own.blocks, .columns = own.columns, .lower = row == column}, row, column,
                      room.algebra);
      Range blocks{0, shape.pivot_blocks};
      if (row != column) {
        room.algebra.compress(own, tolerance_);
        // U·V is divided by dividing V.
        blocks = {shape.pivot_blocks,
                  shape.pivot_blocks + (own.rank ? *own.rank / lanes : static_cast<int>(own.blocks.size()))};
        if (room.diagonal_in_front == nullptr)
          std::copy_n(tile(column, column).blocks[0], shape.block_offset(shape.pivot_blocks),
                      room.front.template as<T>());
      }
      if (own.rank != 0)
        kernels_.eliminate(strip_view(column, room.front.template as<T>()), {0, own.columns}, blocks, smallest_pivot);
      keep(own, row, column);
      room.diagonal_in_front = &tile(column, column);
    };
    for_each(1, [&](int /*only*/, TileRoom<T>& room) { finish(column, room); });
    // After a cancellation the diagonal tile may be missing, but then no other is begun.
    for_each(count() - column - 1, [&](int below, TileRoom<T>& room) { finish(column + 1 + below, room); });
  }
}

template <typename T>
void CompressedFront<T>::update(const ForEachInRoom<T>& for_each) const {
  const FrontShape& shape = *front_.shape;
  for (int column = strips_; column < count(); ++column) {
    std::vector<std::ptrdiff_t> offsets;
    for (int at = starts_[column]; at < starts_[column + 1]; ++at)
      offsets.push_back(static_cast<std::ptrdiff_t>(shape.column_offset(at - starts_[strips_])));
    for_each(count() - column, [&](int below, TileRoom<T>& room) {
      const int row = column + below;
      std::vector<T*> target;
      for (int at = starts_[row]; at < starts_[row + 1]; at += kernels_.lanes)
        target.push_back(reinterpret_cast<T*>(reinterpret_cast<float*>(front_.update) + (at - starts_[strips_])));
      subtract_strips({.target = target,
                       .columns = width_of(column),
                       .column_offsets = offsets.data(),
                       .lower = below == 0,
                       .imaginary_offset = static_cast<std::ptrdiff_t>(shape.update_length())},
                      row, column, room.algebra);
    });
  }
}

template <typename T>
void CompressedFront<T>::forward(T* x, TileAlgebra<T>& algebra) const {
  for (int column = 0; column < strips_; ++column) {
    kernels_.forward_part(strip_view(column, tile(column, column).blocks[0]), {0, width_of(column)},
                          shapes_[column].pivot_blocks, x + starts_[column]);
    for (int row = column + 1; row < count(); ++row)
      algebra.subtract(tile(row, column), x + starts_[column], x + starts_[row]);
  }
}

template <typename T>
void CompressedFront<T>::backward(T* x, TileAlgebra<T>& algebra) const {
  for (int column = strips_ - 1; column >= 0; --column) {
    for (int row = column + 1; row < count(); ++row) algebra.add_transposed(tile(row, column), x + starts_[row]);
    for (int k = starts_[column]; const T sum : algebra.take_sums(width_of(column))) {
      x[k] -= sum * front_.pivots[k];  // which the next step divides by
      ++k;
    }
    kernels_.backward_part(strip_view(column, tile(column, column).blocks[0]), {0, width_of(column)},
                           shapes_[column].pivot_blocks, x + starts_[column]);
  }
}

template <typename T>
CompressedFront<T>::Rows CompressedFront<T>::rows_of(int tile_number, Rows pivots, Rows border) const {
  return (tile_number < strips_ ? pivots.subspan(starts_[tile_number])
                                : border.subspan(starts_[tile_number] - starts_[strips_]))
      .first(width_of(tile_number));
}

template <typename T>
void CompressedFront<T>::forward(BlockSolve<T>& solve, Rows pivots, Rows border) const {
  for (int column = 0; column < strips_; ++column) {
    const Rows own = rows_of(column, pivots, border);
    solve.forward(strip_view(column, tile(column, column).blocks[0]), own, {});
    for (int row = column + 1; row < count(); ++row)
      solve.subtract(tile(row, column), own[0], rows_of(row, pivots, border));
  }
}

template <typename T>
void CompressedFront<T>::backward(BlockSolve<T>& solve, Rows pivots, Rows border) const {
  for (int column = strips_ - 1; column >= 0; --column) {
    const Rows own = rows_of(column, pivots, border);
    for (int row = column + 1; row < count(); ++row)
      solve.subtract_adjoint(tile(row, column), own[0], rows_of(row, pivots, border));
    solve.backward(strip_view(column, tile(column, column).blocks[0]), own, {});
  }
}

template struct TileRoom<float>;
template struct TileRoom<std::complex<float>>;
template class CompressedFront<float>;
template class CompressedFront<std::complex<float>>;

}  // namespace mfss::cpu
