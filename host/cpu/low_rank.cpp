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

float adjoint_entry(const float* column, int lanes, int lane) { return entry_of(column, lanes, lane); }
std::complex<float> adjoint_entry(const std::complex<float>* column, int lanes, int lane) {
  return std::conj(entry_of(column, lanes, lane));
}

void copy_panel(const auto& from, const auto& to, int values) {
  for (std::size_t i = 0; i < from.size(); ++i) std::copy_n(from[i], values, to[i]);
}

}  // namespace

template <typename T>
bool FactorTile<T>::has_room_for(int some_rank) const {
  return (std::ssize(blocks) - some_rank / lanes) * (columns / some_rank) >= std::ssize(blocks);
}

template <typename T>
std::vector<T*> FactorTile<T>::u() const {
  std::vector<T*> places(blocks.size());
  const std::size_t abreast = columns / *rank;
  for (std::size_t i = 0; i < places.size(); ++i)
    places[i] = blocks[*rank / lanes + i / abreast] + i % abreast * *rank * lanes;
  return places;
}

template <typename T>
TileAlgebra<T>::TileAlgebra(int lanes)
    : kernels_(panel_kernels<T>(lanes)), lanes_(lanes), memory_(kRooms * kLongestInner * kRoomColumns * sizeof(T)) {}

template <typename T>
std::vector<T*> TileAlgebra<T>::room(int number, std::size_t blocks, int column) const {
  std::vector<T*> places(blocks);
  for (std::size_t i = 0; i < blocks; ++i)
    places[i] = memory_.as<T>() + (number * kLongestInner + i * lanes_) * kRoomColumns + column * lanes_;
  return places;
}

// Gram–Schmidt with pivoting, a block at a time: the longest rows of what is left become rows of V.
template <typename T>
void TileAlgebra<T>::compress(FactorTile<T>& tile, float tolerance) {
  const std::size_t blocks = tile.blocks.size();
  const int rows = static_cast<int>(blocks) * lanes_;
  const std::vector<T*> rest = room(kLeft, blocks);
  const std::vector<T*> v = room(kMiddle, blocks);
  const std::vector<T*> transposed = room(kTransposed, (tile.columns + lanes_ - 1) / lanes_);
  copy_panel(tile.blocks, rest, tile.columns * lanes_);
  std::vector<int> order(rows);
  int rank = 0;
  for (;; rank += lanes_) {
    kernels_.square_norms(rest, tile.columns, sizes_.data());
    const float square = std::accumulate(sizes_.begin(), sizes_.begin() + rows, 0.0F);
    if (square <= tolerance * tolerance) break;
    if (!(square < INFINITY) || !tile.has_room_for(rank + lanes_)) return;
    std::iota(order.begin(), order.end(), 0);
    std::ranges::partial_sort(order, order.begin() + lanes_, std::greater(), [&](int row) { return sizes_[row]; });
    T* const next = v[rank / lanes_];
    for (int i = 0; i < lanes_; ++i) {
      const T* block = rest[order[i] / lanes_];
      for (int k = 0; k < tile.columns; ++k)
        set_entry(next + k * lanes_, lanes_, i, entry_of(block + k * lanes_, lanes_, order[i] % lanes_));
    }
    kernels_.orthonormalise(next, tile.columns);
    const std::vector<T*> u = room(kRight, blocks, rank);
    kernels_.multiply({rest, {&next, 1}, tile.columns, nullptr, u, lanes_, nullptr, false});
    for (int at = 0; at < tile.columns * lanes_; ++at) next[at] = -next[at];  // as U is, which the product has negated
    for (int first = 0; T* block : transposed) {
      for (int i = 0; i < lanes_; ++i) {
        for (int k = 0; k < lanes_; ++k)
          set_entry(block + i * lanes_, lanes_, k,
                    first + k < tile.columns ? adjoint_entry(next + (first + k) * lanes_, lanes_, i) : 0);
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

template <typename T>
void TileAlgebra<T>::subtract_product(const PanelProduct<T>& into, const FactorTile<T>& left,
                                      const FactorTile<T>& right, const float* pivots, float negligible) {
  if (left.rank == 0 || right.rank == 0) return;
  const int inner = left.columns;
  if (!left.rank && !right.rank) {
    PanelProduct<T> product = into;
    std::tie(product.left, product.right, product.inner, product.scale) =
        std::tuple(Panel(left.blocks), Panel(right.blocks), inner, pivots);
    return kernels_.multiply(product);
  }

  // The product is (other · D · V†) · U† or its transpose, with U and V of the lower rank.
  const bool by_left = left.rank.value_or(inner) < right.rank.value_or(inner);
  const FactorTile<T>& thin = by_left ? left : right;
  const FactorTile<T>& other = by_left ? right : left;
  const int rank = *thin.rank;
  if (gathered_ + rank > kLongestInner / 2) flush(into);
  const std::vector<T*> kept = room(by_left ? kLeft : kRight, thin.blocks.size(), gathered_);
  const std::vector<T*> folded = room(by_left ? kRight : kLeft, other.blocks.size(), gathered_);
  const std::vector<T*> u = thin.u();
  int count = rank;
  if (other.rank) {
    const std::vector<T*> middle = room(kMiddle, rank / lanes_);
    kernels_.multiply({thin.v(), other.v(), inner, pivots, middle, *other.rank, nullptr, false});
    kernels_.multiply({other.u(), middle, *other.rank, nullptr, folded, rank, nullptr, false});
  } else {
    std::transform(pivots, pivots + inner, sizes_.begin(), std::negate());
    kernels_.multiply({other.blocks, thin.v(), inner, sizes_.data(), folded, rank, nullptr, false});
  }
  if (negligible > 0) count = significant_columns(u, folded, rank, negligible);
  copy_panel(u, kept, count * lanes_);
  gathered_ += count;
}

/// How many of the terms first_k · second_k† are left if the last ones, as far as they are negligible together, go.
template <typename T>
int TileAlgebra<T>::significant_columns(Panel first, Panel second, int columns, float negligible) {
  const auto square = [&](Panel panel, int column) {
    std::array<float, 16> sums{};
    for (const T* block : panel) {
      const auto* parts = reinterpret_cast<const float*>(block + column * lanes_);
      for (std::size_t part = 0; part < (std::is_same_v<T, float> ? 1 : 2); ++part, parts += lanes_) {
        for (int lane = 0; lane < lanes_; ++lane) sums[lane] += parts[lane] * parts[lane];
      }
    }
    return std::accumulate(sums.begin(), sums.end(), 0.0F);
  };
  for (float dropped = 0; columns > 0; --columns) {
    dropped += square(first, columns - 1) * square(second, columns - 1);
    if (!(dropped < negligible * negligible)) break;
  }
  return columns;
}

template <typename T>
void TileAlgebra<T>::flush(const PanelProduct<T>& into) {
  if (gathered_ == 0) return;
  const std::vector<T*> left = room(kLeft, into.target.size());
  const std::vector<T*> right = room(kRight, (into.columns + lanes_ - 1) / lanes_);
  PanelProduct<T> product = into;
  std::tie(product.left, product.right, product.inner) =
      std::tuple(Panel(left), Panel(right), std::exchange(gathered_, 0));
  kernels_.multiply(product);
}

template <typename T>
void TileAlgebra<T>::add_expanded(const FactorTile<T>& tile, Panel target) {
  if (tile.rank == 0) return;
  const std::vector<T*> transposed = room(kTransposed, (tile.columns + lanes_ - 1) / lanes_);
  for (int column = 0; column < std::ssize(transposed) * lanes_; ++column) {
    for (int i = 0; i < *tile.rank; ++i)
      set_entry(
          transposed[column / lanes_] + i * lanes_, lanes_, column % lanes_,
          column < tile.columns ? -adjoint_entry(tile.blocks[i / lanes_] + column * lanes_, lanes_, i % lanes_) : 0);
  }
  kernels_.multiply({tile.u(), transposed, *tile.rank, nullptr, target, tile.columns});
}

template <typename T>
void TileAlgebra<T>::subtract(const FactorTile<T>& tile, const T* x, T* y) {
  if (!tile.rank) return kernels_.subtract(tile.blocks, tile.columns, x, y);
  if (tile.rank == 0) return;
  std::fill_n(values_.begin(), *tile.rank, 0.0F);
  kernels_.subtract(tile.v(), tile.columns, x, values_.data());
  std::transform(values_.begin(), values_.begin() + *tile.rank, values_.begin(), std::negate());
  kernels_.subtract(tile.u(), *tile.rank, values_.data(), y);
}

template <typename T>
void TileAlgebra<T>::add_transposed(const FactorTile<T>& tile, const T* x) {
  T* sums = room(kSums, 1)[0];
  if (!tile.rank) return kernels_.add_transposed(tile.blocks, tile.columns, x, sums);
  if (tile.rank == 0) return;
  T* inner_sums = sums + kRoomColumns * lanes_;
  kernels_.add_transposed(tile.u(), *tile.rank, x, inner_sums);
  add_lanes(inner_sums, *tile.rank);
  kernels_.add_transposed(tile.v(), tile.columns, values_.data(), sums);
}

template <typename T>
std::span<const T> TileAlgebra<T>::take_sums(int columns) {
  add_lanes(room(kSums, 1)[0], columns);
  return std::span(values_).first(columns);
}

/// Into values_, and clears the vectors.
template <typename T>
void TileAlgebra<T>::add_lanes(T* vectors, int count) {
  for (int k = 0; k < count; ++k) {
    T sum = 0;
    for (int lane = 0; lane < lanes_; ++lane) sum += entry_of(vectors + k * lanes_, lanes_, lane);
    values_[k] = sum;
  }
  std::fill_n(vectors, count * lanes_, 0.0F);
}

template struct FactorTile<float>;
template struct FactorTile<std::complex<float>>;
template class TileAlgebra<float>;
template class TileAlgebra<std::complex<float>>;

}  // namespace mfss::cpu
