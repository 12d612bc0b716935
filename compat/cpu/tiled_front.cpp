#include "compat/cpu/tiled_front.hpp"

#include <algorithm>
#include <cmath>

namespace mfss::cpu {

TiledFront::TiledFront(const FrontView<float>& front, int apart, const FrontKernels<float>& kernels)
    : front_(front), kernels_(kernels), starts_{0} {
  const auto cut_up_to = [&](int end_block) {
    const int first = starts_.back() / kernels_.lanes;
    const int pieces = ((end_block - first) * kernels_.lanes + kLongestInner - 1) / kLongestInner;
    for (int i = 1; i <= pieces; ++i) starts_.push_back((first + (end_block - first) * i / pieces) * kernels_.lanes);
  };
  for (const int end : {apart / kernels_.lanes, 2 * apart / kernels_.lanes, front.shape->pivot_blocks}) cut_up_to(end);
  strips_ = count();
  cut_up_to(front.shape->blocks);
  ranks_.resize(count() * strips_);
}

Range TiledFront::columns_of(int column) const {
  const FrontShape& shape = *front_.shape;
  const int end = column < strips_ ? shape.pivots : starts_[strips_] + shape.border;
  return {starts_[column], std::min(starts_[column + 1], end)};
}

FactorTile TiledFront::tile(int row, int column) const {
  const Range columns = columns_of(column);
  const Range blocks = blocks_of(row);
  FactorTile made{std::vector<float*>(blocks.end - blocks.begin), kernels_.lanes, columns.end - columns.begin,
                  ranks_[row * strips_ + column]};
  for (int block = blocks.begin; float*& place : made.blocks)
    place = front_.factor + front_.shape->block_offset(block++) + columns.begin * kernels_.lanes;
  return made;
}

void TiledFront::subtract_strips(const PanelProduct& into, int row, int column, float tolerance,
                                 TileAlgebra& algebra) const {
  const int strips = std::min(column, strips_);
  for (int strip = 0; strip < strips; ++strip) {
    // Half of a product on the diagonal stands for all of it, so that one is not cut short.
    const float negligible = row == column ? 0 : tolerance / std::sqrt(static_cast<float>(strips));
    algebra.subtract_product(into, tile(row, strip), tile(column, strip), front_.pivots + starts_[strip], negligible);
  }
  algebra.flush(into);
}

void TiledFront::eliminate(float tolerance, float smallest_pivot, const ForEachTile& for_each) {
  std::ranges::fill(ranks_, std::nullopt);
  for (int column = 0; column < strips_; ++column) {
    const auto finish = [&](int row, TileAlgebra& algebra) {
      FactorTile own = tile(row, column);
      subtract_strips({.target = own.blocks, .columns = own.columns, .lower = row == column}, row, column, tolerance,
                      algebra);
      if (row != column) algebra.compress(own, tolerance);
      ranks_[row * strips_ + column] = own.rank;
      Range blocks = blocks_of(row);
      if (own.rank) blocks.end = blocks.begin + *own.rank / kernels_.lanes;  // U·V is divided by dividing V
      if (own.rank != 0) kernels_.eliminate(front_, columns_of(column), blocks, smallest_pivot);
    };
    for_each(1, [&](int /*only*/, TileAlgebra& algebra) { finish(column, algebra); });
    for_each(count() - column - 1, [&](int below, TileAlgebra& algebra) { finish(column + 1 + below, algebra); });
  }
}

void TiledFront::update(float tolerance, const ForEachTile& for_each) const {
  const FrontShape& shape = *front_.shape;
  for (int column = strips_; column < count(); ++column) {
    std::vector<std::ptrdiff_t> offsets;
    for (int at = starts_[column]; at < starts_[column + 1]; ++at)
      offsets.push_back(static_cast<std::ptrdiff_t>(shape.column_offset(at - starts_[strips_])));
    const Range columns = columns_of(column);
    for_each(count() - column, [&](int below, TileAlgebra& algebra) {
      const int row = column + below;
      std::vector<float*> target;
      for (int at = starts_[row]; at < starts_[row + 1]; at += kernels_.lanes)
        target.push_back(front_.update + (at - starts_[strips_]));
      subtract_strips({.target = target,
                       .columns = columns.end - columns.begin,
                       .column_offsets = offsets.data(),
                       .lower = below == 0},
                      row, column, tolerance, algebra);
    });
  }
}

void TiledFront::forward(float* x, TileAlgebra& algebra) const {
  for (int column = 0; column < strips_; ++column) {
    kernels_.forward_part(front_, columns_of(column), blocks_of(column).end, x);
    for (int row = column + 1; row < count(); ++row)
      algebra.subtract(tile(row, column), x + starts_[column], x + starts_[row]);
  }
}

void TiledFront::backward(float* x, TileAlgebra& algebra) const {
  for (int column = strips_ - 1; column >= 0; --column) {
    const Range columns = columns_of(column);
    for (int row = column + 1; row < count(); ++row) algebra.add_transposed(tile(row, column), x + starts_[row]);
    for (int k = columns.begin; const float sum : algebra.take_sums(columns.end - columns.begin)) {
      x[k] -= sum * front_.pivots[k];  // which the next step divides by
      ++k;
    }
    kernels_.backward_part(front_, columns, blocks_of(column).end, x);
  }
}

}  // namespace mfss::cpu
