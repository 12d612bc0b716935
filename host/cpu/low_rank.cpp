#include "host/cpu/low_rank.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <tuple>
#include <utility>

namespace mfss::cpu {
namespace {

/// The numbers of the rooms. Compression uses those of the gathered products.
enum Room : std::uint8_t { kLeft, kRight, kMiddle, kTransposed, kSums, kRooms };

/// Blocks lie a little more than a power of two apart, so that they fall in different sets of the cache.
constexpr std::size_t kRoomColumns = kLongestInner + 10;

void copy_panel(Panel from, Panel to, int values) {
  for (std::size_t i = 0; i < from.size(); ++i) std::copy_n(from[i], values, to[i]);
}

}  // namespace

bool FactorTile::has_room_for(int some_rank) const {
  return (std::ssize(blocks) - some_rank / lanes) * (columns / some_rank) >= std::ssize(blocks);
}

std::vector<float*> FactorTile::u() const {
  std::vector<float*> places(blocks.size());
  const std::size_t abreast = columns / *rank;
  for (std::size_t i = 0; i < places.size(); ++i)
    places[i] = blocks[*rank / lanes + i / abreast] + i % abreast * *rank * lanes;
  return places;
}

TileAlgebra::TileAlgebra(int lanes) : lanes_(lanes), memory_(kRooms * kLongestInner * kRoomColumns * sizeof(float)) {}

std::vector<float*> TileAlgebra::room(int number, std::size_t blocks, int column) const {
  std::vector<float*> places(blocks);
  for (std::size_t i = 0; i < blocks; ++i)
    places[i] = memory_.as<float>() + (number * kLongestInner + i * lanes_) * kRoomColumns + column * lanes_;
  return places;
}

// Gram–Schmidt with pivoting, a block at a time: the longest rows of what is left become rows of V.
void TileAlgebra::compress(FactorTile& tile, float tolerance) {
  const std::size_t blocks = tile.blocks.size();
  const int rows = static_cast<int>(blocks) * lanes_;
  const std::vector<float*> rest = room(kLeft, blocks);
  const std::vector<float*> v = room(kMiddle, blocks);
  const std::vector<float*> transposed = room(kTransposed, (tile.columns + lanes_ - 1) / lanes_);
  copy_panel(tile.blocks, rest, tile.columns * lanes_);
  std::vector<int> order(rows);
  int rank = 0;
  for (;; rank += lanes_) {
    kernels_.square_norms(rest, tile.columns, values_.data());
    const float square = std::accumulate(values_.begin(), values_.begin() + rows, 0.0F);
    if (square <= tolerance * tolerance) break;
    if (!(square < INFINITY) || !tile.has_room_for(rank + lanes_)) return;
    std::iota(order.begin(), order.end(), 0);
    std::ranges::partial_sort(order, order.begin() + lanes_, std::greater(), [&](int row) { return values_[row]; });
    float* const next = v[rank / lanes_];
    for (int i = 0; i < lanes_; ++i) {
      const float* row = rest[order[i] / lanes_] + order[i] % lanes_;
      for (int k = 0; k < tile.columns; ++k) next[k * lanes_ + i] = row[k * lanes_];
    }
    kernels_.orthonormalise(next, tile.columns);
    const std::vector<float*> u = room(kRight, blocks, rank);
    kernels_.multiply({rest, {&next, 1}, tile.columns, nullptr, u, lanes_, nullptr, false});
    for (int at = 0; at < tile.columns * lanes_; ++at) next[at] = -next[at];  // as U is, which the product has negated
    for (int first = 0; float* block : transposed) {
      for (int i = 0; i < lanes_; ++i) {
        for (int k = 0; k < lanes_; ++k)
          block[i * lanes_ + k] = first + k < tile.columns ? next[(first + k) * lanes_ + i] : 0;
      }
      first += lanes_;
    }
    kernels_.multiply({u, transposed, lanes_, nullptr, rest, tile.columns});
  }
  tile.rank = rank;
  if (rank == 0) return;
  copy_panel(Panel(v).first(rank / lanes_), tile.v(), tile.columns * lanes_);
  copy_panel(room(kRight, blocks), tile.u(), rank * lanes_);
}

void TileAlgebra::subtract_product(const PanelProduct& into, const FactorTile& left, const FactorTile& right,
                                   const float* pivots, float negligible) {
  if (left.rank == 0 || right.rank == 0) return;
  const int inner = left.columns;
  if (!left.rank && !right.rank) {
    PanelProduct product = into;
    std::tie(product.left, product.right, product.inner, product.scale) =
        std::tuple(Panel(left.blocks), Panel(right.blocks), inner, pivots);
    return kernels_.multiply(product);
  }

  // The product is (other · D · Vᵀ) · Uᵀ or its transpose, with U and V of the lower rank.
  const bool by_left = left.rank.value_or(inner) < right.rank.value_or(inner);
  const FactorTile& thin = by_left ? left : right;
  const FactorTile& other = by_left ? right : left;
  const int rank = *thin.rank;
  if (gathered_ + rank > kLongestInner / 2) flush(into);
  const std::vector<float*> kept = room(by_left ? kLeft : kRight, thin.blocks.size(), gathered_);
  const std::vector<float*> folded = room(by_left ? kRight : kLeft, other.blocks.size(), gathered_);
  const std::vector<float*> u = thin.u();
  int count = rank;
  if (other.rank) {
    const std::vector<float*> middle = room(kMiddle, rank / lanes_);
    kernels_.multiply({thin.v(), other.v(), inner, pivots, middle, *other.rank, nullptr, false});
    kernels_.multiply({other.u(), middle, *other.rank, nullptr, folded, rank, nullptr, false});
  } else {
    std::transform(pivots, pivots + inner, values_.begin(), std::negate());
    kernels_.multiply({other.blocks, thin.v(), inner, values_.data(), folded, rank, nullptr, false});
  }
  if (negligible > 0) count = significant_columns(u, folded, rank, negligible);
  copy_panel(u, kept, count * lanes_);
  gathered_ += count;
}

/// How many of the terms first_k · second_kᵀ are left if the last ones, as far as they are negligible together, go.
int TileAlgebra::significant_columns(Panel first, Panel second, int columns, float negligible) {
  const auto square = [&](Panel panel, int column) {
    std::array<float, 16> sums{};
    for (const float* block : panel) {
      for (int lane = 0; lane < lanes_; ++lane)
        sums[lane] += block[column * lanes_ + lane] * block[column * lanes_ + lane];
    }
    return std::accumulate(sums.begin(), sums.end(), 0.0F);
  };
  for (float dropped = 0; columns > 0; --columns) {
    dropped += square(first, columns - 1) * square(second, columns - 1);
    if (!(dropped < negligible * negligible)) break;
  }
  return columns;
}

void TileAlgebra::flush(const PanelProduct& into) {
  if (gathered_ == 0) return;
  const std::vector<float*> left = room(kLeft, into.target.size());
  const std::vector<float*> right = room(kRight, (into.columns + lanes_ - 1) / lanes_);
  PanelProduct product = into;
  std::tie(product.left, product.right, product.inner) =
      std::tuple(Panel(left), Panel(right), std::exchange(gathered_, 0));
  kernels_.multiply(product);
}

void TileAlgebra::add_expanded(const FactorTile& tile, Panel target) {
  if (tile.rank == 0) return;
  const std::vector<float*> transposed = room(kTransposed, (tile.columns + lanes_ - 1) / lanes_);
  for (int column = 0; column < std::ssize(transposed) * lanes_; ++column) {
    for (int i = 0; i < *tile.rank; ++i)
      transposed[column / lanes_][i * lanes_ + column % lanes_] =
          column < tile.columns ? -tile.blocks[i / lanes_][column * lanes_ + i % lanes_] : 0;
  }
  kernels_.multiply({tile.u(), transposed, *tile.rank, nullptr, target, tile.columns});
}

void TileAlgebra::subtract(const FactorTile& tile, const float* x, float* y) {
  if (!tile.rank) return kernels_.subtract(tile.blocks, tile.columns, x, y);
  if (tile.rank == 0) return;
  std::fill_n(values_.begin(), *tile.rank, 0.0F);
  kernels_.subtract(tile.v(), tile.columns, x, values_.data());
  std::transform(values_.begin(), values_.begin() + *tile.rank, values_.begin(), std::negate());
  kernels_.subtract(tile.u(), *tile.rank, values_.data(), y);
}

void TileAlgebra::add_transposed(const FactorTile& tile, const float* x) {
  float* sums = room(kSums, 1)[0];
  if (!tile.rank) return kernels_.add_transposed(tile.blocks, tile.columns, x, sums);
  if (tile.rank == 0) return;
  float* inner_sums = sums + kRoomColumns * lanes_;
  kernels_.add_transposed(tile.u(), *tile.rank, x, inner_sums);
  add_lanes(inner_sums, *tile.rank);
  kernels_.add_transposed(tile.v(), tile.columns, values_.data(), sums);
}

std::span<const float> TileAlgebra::take_sums(int columns) {
  add_lanes(room(kSums, 1)[0], columns);
  return std::span(values_).first(columns);
}

/// Into values_, and clears the vectors.
void TileAlgebra::add_lanes(float* vectors, int count) {
  for (int k = 0; k < count; ++k) values_[k] = std::accumulate(vectors + k * lanes_, vectors + (k + 1) * lanes_, 0.0F);
  std::fill_n(vectors, count * lanes_, 0.0F);
}

}  // namespace mfss::cpu
