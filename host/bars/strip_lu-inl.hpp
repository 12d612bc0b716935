// Gaussian elimination of columns, with row pivoting, on a matrix that is cut into strips one SIMD vector wide. Highway
// includes it once for each instruction set.
#if defined(MFSS_BARS_STRIP_LU_INL_HPP) == defined(HWY_TARGET_TOGGLE)
#ifdef MFSS_BARS_STRIP_LU_INL_HPP
#undef MFSS_BARS_STRIP_LU_INL_HPP
#else
#define MFSS_BARS_STRIP_LU_INL_HPP
#endif

#include <hwy/aligned_allocator.h>
#include <hwy/highway.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <numeric>
#include <vector>

HWY_BEFORE_NAMESPACE();
namespace mfss::bars::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

using Tag = hn::CappedTag<double, 8>;
using Vector = hn::Vec<Tag>;
inline constexpr int kLanes = hn::MaxLanes(Tag());

/// A row of a strip: a real number, a complex one or a quaternion in each lane, part by part.
template <int Parts>
struct Row {
  static HWY_INLINE Row load(const double* from) {
    Row row;
#pragma GCC unroll 4
    for (int a = 0; a < Parts; ++a) row.part[a] = hn::Load(Tag(), from + a * kLanes);
    return row;
  }

  HWY_INLINE void store(double* to) const {
#pragma GCC unroll 4
    for (int a = 0; a < Parts; ++a) hn::Store(part[a], Tag(), to + a * kLanes);
  }

  /// Takes away left · right, where the parts of the one number `left` lie `stride` apart. With the units 1, i, j, k
  /// numbered from 0, the product of units a and b is ± unit a xor b.
  template <bool Conjugate = false>
  HWY_INLINE void subtract(const double* left, int stride, const Row& right) {
#pragma GCC unroll 4
    for (int a = 0; a < Parts; ++a) {
      const Vector factor = hn::Set(Tag(), left[a * stride]);
#pragma GCC unroll 4
      for (int b = 0; b < Parts; ++b) {
        const bool is_positive = (a == 0 || b == 0 || b == a % 3 + 1) != (Conjugate && a > 0);
        Vector& sum = part[a ^ b];
        sum = is_positive ? hn::NegMulAdd(factor, right.part[b], sum) : hn::MulAdd(factor, right.part[b], sum);
      }
    }
  }

  [[nodiscard]] HWY_INLINE Vector plus_square(Vector sum) const {
#pragma GCC unroll 4
    for (int a = 0; a < Parts; ++a) sum = hn::MulAdd(part[a], part[a], sum);
    return sum;
  }

  static HWY_INLINE Row zero() {
    Row row;
#pragma GCC unroll 4
    for (int a = 0; a < Parts; ++a) row.part[a] = hn::Zero(Tag());
    return row;
  }

  std::array<Vector, Parts> part;
};

/// PX = LU, with the pivots left on the diagonal of L. A few strips at a time are filled, reduced by all earlier ones,
/// and then by each other, so each is written only while it is in the cache.
template <int Parts>
class StripLu {
 public:
  static constexpr int kRow = Parts * kLanes;  ///< doubles
  /// A tile of so many strips and rows takes half to three quarters of the registers.
  static constexpr int kGroup = Parts == 1 ? 3 : Parts == 2 ? 2 : 1;
  static constexpr int kTileRows = std::min(kLanes, (kLanes == 8 ? 8 : 4) / (Parts == 1 ? 1 : 2));

  /// There are at least as many rows as columns.
  void reshape(int rows, int columns) {
    rows_ = (rows + kTileRows - 1) / kTileRows * kTileRows;
    pivots_ = columns;
    strips_ = (columns + kLanes - 1) / kLanes;
    stride_ = static_cast<std::ptrdiff_t>(rows_ + 1) * kRow;  // odd, so that the strips do not share the cache's sets
    data_ = hwy::AllocateAligned<double>(strips_ * stride_);
    if (!data_) throw std::bad_alloc();
    std::fill_n(data_.get(), strips_ * stride_, 0.0);
    order.resize(rows);
    std::iota(order.begin(), order.end(), 0);
    sizes.assign(static_cast<std::size_t>(strips_) * kLanes, 1);
    negative_inverses_.resize(static_cast<std::size_t>(columns) * Parts);
  }

  [[nodiscard]] double* at(int strip, int row) const { return data_.get() + strip * stride_ + row * kRow; }

  /// `fill(first, end)` must write those strips, with row `order[r]` of the matrix as its row r.
  template <typename Fill>
  HWY_INLINE void eliminate(const Fill& fill) {
    for (int first = 0; first < strips_; first += kGroup) {
      const int end = std::min(first + kGroup, strips_);
      fill(first, end);
      if (first > 0) update_group<kGroup>(first, end - first, 0, first * kLanes);
      for (int strip = first; strip < end; ++strip) {
        if (strip > first) update<1>(strip, first * kLanes, strip * kLanes);
        factor_strip(strip, end);
      }
    }
  }

  std::vector<int> order;
  std::vector<double> sizes;  ///< of the pivots

 private:
  template <int Strips>
  void update_group(int first, int count, int from, int to) {
    if (count == Strips) return update<Strips>(first, from, to);
    if constexpr (Strips > 1) update_group<Strips - 1>(first, count, from, to);
  }

  /// Reduces some strips by the columns from `from` to `to`. In the rows of those pivots that is a triangular solve,
  /// which leaves U; in the others it is C −= LU, with 3 + 8 loads for 24 multiply-adds.
  template <int Strips>
  HWY_NOINLINE void update(int first, int from, int to) {
    const std::ptrdiff_t stride = stride_;
    for (int top = from; top < rows_; top += kTileRows) {
      std::array<std::array<Row<Parts>, Strips>, kTileRows> tile;
      double* const place = at(first, top);
#pragma GCC unroll 24
      for (int n = 0; n < kTileRows * Strips; ++n)
        tile[n / Strips][n % Strips] = Row<Parts>::load(place + n % Strips * stride + n / Strips * kRow);
      const double* upper = at(first, from);
      const double* lower = at(from / kLanes, top);
      for (int left = std::min(top, to) - from; left > 0; left -= kLanes, lower += stride) {
        const int lanes = std::min(left, kLanes);
#pragma GCC unroll 1
        for (int lane = 0; lane < lanes; ++lane, upper += kRow) {
#pragma GCC unroll 2
          for (int line = 0; line < kTileRows * Parts; line += 8)
            __builtin_prefetch(lower + stride + (line + lane) * 8);
          std::array<Row<Parts>, Strips> u;
#pragma GCC unroll 3
          for (int s = 0; s < Strips; ++s) u[s] = Row<Parts>::load(upper + s * stride);
#pragma GCC unroll 24
          for (int n = 0; n < kTileRows * Strips; ++n)
            tile[n / Strips][n % Strips].subtract(lower + n / Strips * kRow + lane, kLanes, u[n % Strips]);
        }
      }
      if (top < to) {
        const double* diagonal = at(top / kLanes, top) + top % kLanes;
#pragma GCC unroll 8
        for (int i = 0; i < kTileRows; ++i) {
#pragma GCC unroll 3
          for (int s = 0; s < Strips; ++s) {
            tile[i][s] = over_pivot(top + i, tile[i][s]);
#pragma GCC unroll 8
            for (int j = i + 1; j < kTileRows; ++j) tile[j][s].subtract(diagonal + j * kRow + i, kLanes, tile[i][s]);
          }
        }
      }
#pragma GCC unroll 24
      for (int n = 0; n < kTileRows * Strips; ++n)
        tile[n / Strips][n % Strips].store(place + n % Strips * stride + n / Strips * kRow);
    }
  }

  [[nodiscard]] HWY_INLINE Row<Parts> over_pivot(int k, const Row<Parts>& row) const {
    Row<Parts> result = Row<Parts>::zero();
    result.subtract(&negative_inverses_[static_cast<std::size_t>(k) * Parts], 1, row);
    return result;
  }

  /// A row's number replaces the last bits of its squares, so one maximum finds both the pivot and its place.
  static constexpr std::uint64_t kPlaceBits = (1U << 20U) - 1;

  /// Takes each row's multiple of `u` from it, if `Reduces`, and gives the marked squares of the largest.
  template <bool Reduces>
  static HWY_INLINE Vector sweep(double* row, int first, int end, int lane, const Row<Parts>& u) {
    const hn::RebindToUnsigned<Tag> words;
    auto place = hn::Set(words, first);
    const auto one_row = [&](Vector& best) HWY_ATTR {
      Row<Parts> x = Row<Parts>::load(row);
      if constexpr (Reduces) {
        x.subtract(row + lane, kLanes, u);
        x.store(row);
      }
      const auto square = hn::BitCast(words, x.plus_square(hn::Zero(Tag())));
      best = hn::Max(best, hn::BitCast(Tag(), hn::OrAnd(place, square, hn::Set(words, ~kPlaceBits))));
      place += hn::Set(words, 1);
      row += kRow;
    };
    Vector even = hn::Zero(Tag());
    Vector odd = even;
    if ((end - first) % 2 != 0) one_row(odd);
    for (int pairs = (end - first) / 2; pairs > 0; --pairs) one_row(even), one_row(odd);
    return hn::Max(even, odd);
  }

  /// Eliminates its columns one by one, in one pass over its rows for each. Swaps reach all `filled` strips.
  HWY_NOINLINE void factor_strip(int strip, int filled) {
    const int top = strip * kLanes;
    const int lanes = std::min(kLanes, pivots_ - top);
    const int rows = static_cast<int>(order.size());
    Vector best = sweep<false>(at(strip, top), top, rows, 0, Row<Parts>::zero());
    for (int lane = 0, k = top; lane < lanes; ++lane, ++k) {
      HWY_ALIGN std::array<double, kLanes> marked;
      hn::Store(best, Tag(), marked.data());
      // After an overflow the place may be anything.
      const int chosen =
          std::clamp(static_cast<int>(std::bit_cast<std::uint64_t>(marked[lane]) & kPlaceBits), k, rows - 1);
      invert_pivot(k, at(strip, chosen) + lane);
      Row<Parts> pivot_row = Row<Parts>::load(at(strip, chosen));
      Row<Parts> u = over_pivot(k, pivot_row);
      std::swap(order[k], order[chosen]);
      for (int other = 0; other < filled; ++other) {
        const Row<Parts> kept = Row<Parts>::load(at(other, k));
        Row<Parts>::load(at(other, chosen)).store(at(other, k));
        kept.store(at(other, chosen));
      }
      const auto is_done = hn::FirstN(Tag(), lane + 1);
      for (Vector& part : u.part) part = hn::IfThenZeroElse(is_done, part);
      for (Vector& part : pivot_row.part) part = hn::IfThenElseZero(is_done, part);
      pivot_row.store(at(strip, k));
      if (lane + 1 == lanes) break;
      best = sweep<true>(at(strip, k + 1), k + 1, rows, lane, u);
    }
  }

  HWY_INLINE void invert_pivot(int k, const double* place) {
    std::array<double, Parts> pivot;
    double square = 0;
    for (int a = 0; a < Parts; ++a) pivot[a] = place[a * kLanes], square += pivot[a] * pivot[a];
    double* inverse = &negative_inverses_[static_cast<std::size_t>(k) * Parts];
    for (int a = 0; a < Parts; ++a) inverse[a] = (a == 0 ? -pivot[a] : pivot[a]) / square;
    sizes[k] = Parts == 1 ? std::abs(pivot[0]) : std::sqrt(square);
  }

  int rows_ = 0, strips_ = 0, pivots_ = 0;
  std::ptrdiff_t stride_ = 0;
  hwy::AlignedFreeUniquePtr<double[]> data_;
  std::vector<double> negative_inverses_;
};

}  // namespace mfss::bars::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
