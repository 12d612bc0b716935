#include "host/cpu/block_kernels.hpp"

#include <algorithm>
#include <array>

#include "host/base/simd_targets.hpp"
#include "host/solve/panels.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "host/cpu/block_kernels.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>
#include <tuple>

#include "host/cpu/register_tile-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace mfss::cpu::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

/// The SIMD vectors of sums that a kernel keeps: half of the registers.
constexpr int kSumsInRegisters = RegisterTile<float>::kLanes == 16 ? 16 : 8;

struct OnLines : RegisterTile<double> {
  static constexpr int kRows = kSumsInRegisters / 2;
  using Sums = std::array<std::array<Vector, 2>, kRows>;

  /// sums_i += a[i · apart] · (two vectors at b).
  static HWY_INLINE void add_step(const double* a, std::ptrdiff_t apart, const double* b, Sums& sums) {
    const std::array right{hn::LoadU(Tag(), b), hn::LoadU(Tag(), b + kLanes)};
#pragma GCC unroll 8
    for (int i = 0; i < kRows; ++i) {
      const Vector left = all(a[i * apart]);
      sums[i] = {hn::MulAdd(left, right[0], sums[i][0]), hn::MulAdd(left, right[1], sums[i][1])};
    }
  }

  static HWY_INLINE void put(const Sums& sums, double* to, int width) {
#pragma GCC unroll 16
    for (int i = 0; i < 2 * kRows; ++i) hn::StoreU(sums[i / 2][i % 2], Tag(), to + i / 2 * width + i % 2 * kLanes);
  }

  template <int Width>
  static void add_overlaps(const PanelLines& v, const double* x, double* result) {
    constexpr int kTiles = Width / kRows * Width / (2 * kLanes);
    for (int panel = 0; panel < v.count; ++panel, result += Width * Width) {
      const double* own = v.first + panel * v.stride;
      // The processor cannot guess where the next panel's lines are. Each tile fetches a share of them.
      const double* ahead = panel + 1 < v.count ? own + v.stride : v.first + v.lines * Width;
      for (int tile = 0; tile < kTiles; ++tile) {
        const int row = tile % (Width / kRows) * kRows;
        const int column = tile / (Width / kRows) * 2 * kLanes;
        Sums sums;
#pragma GCC unroll 16
        for (int i = 0; i < 2 * kRows; ++i)
          sums[i / 2][i % 2] = hn::LoadU(Tag(), result + (row + i / 2) * Width + column + i % 2 * kLanes);
        for (std::ptrdiff_t line = 0; line < v.lines; ++line) {
          __builtin_prefetch(ahead + (tile * v.lines + line) * Width / kTiles, 0, 2);
          add_step(own + line * Width + row, 1, x + line * Width + column, sums);
        }
        put(sums, result + row * Width + column, Width);
      }
    }
  }

  template <int Width>
  static void combine(const PanelLines& v, const double* numbers, double* x) {
    constexpr int kAhead = 16;  // lines
    std::array<double, kRows * Width> made;
    for (std::ptrdiff_t line = 0; line < v.lines; line += kRows) {
      for (int column = 0; column < Width; column += 2 * kLanes) {
        Sums sums;
#pragma GCC unroll 8
        for (int i = 0; i < kRows; ++i) sums[i] = {all(0), all(0)};
        for (int panel = 0; panel < v.count; ++panel) {
          const double* own = v.first + panel * v.stride + line * Width;
          const double* factors = numbers + panel * Width * Width + column;
#pragma GCC unroll 2
          for (int k = 0; k < Width; ++k) {
            __builtin_prefetch(own + kAhead * Width + k * kRows, 0, 2);
            add_step(own + k, Width, factors + k * Width, sums);
          }
        }
        put(sums, &made[column], Width);
      }
#pragma GCC unroll 16
      for (int i = 0; i < kRows * Width; i += kLanes) store(hn::LoadU(Tag(), &made[i]), x + line * Width + i);
    }
  }
};

void add_overlaps_kernel(const PanelLines& v, const double* x, double* sums) {
  if (v.width == kBlock) return OnLines::add_overlaps<kBlock>(v, x, sums);
  (v.width == 2 * kBlock ? OnLines::add_overlaps<2 * kBlock> : OnLines::add_overlaps<4 * kBlock>)(v, x, sums);
}

void combine_panels_kernel(const PanelLines& v, const double* numbers, double* x) {
  if (v.width == kBlock) return OnLines::combine<kBlock>(v, numbers, x);
  (v.width == 2 * kBlock ? OnLines::combine<2 * kBlock> : OnLines::combine<4 * kBlock>)(v, numbers, x);
}

template <typename T>
struct OnSides {
  using Real = RealOf<T>;
  using Lanes = RegisterTile<Real>;
  using Vector = Lanes::Vector;
  static constexpr int kLanes = Lanes::kLanes, kParts = std::is_same_v<T, Real> ? 1 : 2;
  static constexpr int kRow = kParts * kBlock;  ///< of the right sides, in real numbers
  /// A tile has so many vectors of each part of a row, and up to so many rows.
  static constexpr int kWide = std::min(kBlock / kLanes, 2 / kParts);
  static constexpr int kTall = kSumsInRegisters / (kWide * kParts);
  static constexpr int kAhead = 2048 / sizeof(Real);
  using Piece = std::array<Vector, kWide * kParts>;

  static constexpr int place(int i) { return kParts == 2 ? i * kBlock : i * kLanes; }

  static HWY_INLINE Piece load(const Real* from) {
    Piece piece;
#pragma GCC unroll 2
    for (int i = 0; i < kWide * kParts; ++i) piece[i] = hn::LoadU(typename Lanes::Tag(), from + place(i));
    return piece;
  }

  static HWY_INLINE void store(const Piece& piece, Real* to) {
#pragma GCC unroll 2
    for (int i = 0; i < kWide * kParts; ++i) hn::StoreU(piece[i], typename Lanes::Tag(), to + place(i));
  }

  template <bool Conjugates>
  static HWY_INLINE void subtract_product(const Real* entry, const Piece& x, Piece& sum) {
    const Vector re = Lanes::all(entry[0]);
#pragma GCC unroll 2
    for (int i = 0; i < kWide * kParts; ++i) sum[i] = hn::NegMulAdd(re, x[i], sum[i]);
    if constexpr (kParts == 2) {
      const Vector im = Lanes::all(entry[kLanes]);
      sum[Conjugates ? 1 : 0] = hn::MulAdd(im, x[Conjugates ? 0 : 1], sum[Conjugates ? 1 : 0]);
      sum[Conjugates ? 0 : 1] = hn::NegMulAdd(im, x[Conjugates ? 1 : 0], sum[Conjugates ? 0 : 1]);
    }
  }

  /// In tiles of `Rows` rows, and the rest in smaller ones.
  template <int Rows = kTall>
  static void subtract(const T* block, int width, const Real* columns, std::span<Real* const> rows) {
    const auto* entries = reinterpret_cast<const Real*>(block);
    for (; rows.size() >= Rows; rows = rows.subspan(Rows), entries += Rows) {
      for (int side = 0; side < kBlock; side += kWide * kLanes) {
        std::array<Piece, Rows> sums;
#pragma GCC unroll 16
        for (int i = 0; i < Rows; ++i) sums[i] = load(rows[i] + side);
        for (std::ptrdiff_t k = 0; k < width; ++k) {
          __builtin_prefetch(entries + k * kParts * kLanes + kAhead, 0, 2);
          const Piece x = load(columns + k * kRow + side);
#pragma GCC unroll 16
          for (int i = 0; i < Rows; ++i) subtract_product<false>(entries + k * kParts * kLanes + i, x, sums[i]);
        }
#pragma GCC unroll 16
        for (int i = 0; i < Rows; ++i) store(sums[i], rows[i] + side);
      }
    }
    if constexpr (Rows > 1) {
      if (!rows.empty()) subtract<Rows / 2>(reinterpret_cast<const T*>(entries), width, columns, rows);
    }
  }

  /// From the last column to the first, as the backward solve goes through memory.
  template <int Columns = kTall>
  static void subtract_adjoint(const T* block, int width, Real* columns, std::span<Real* const> rows) {
    for (; width >= Columns; width -= Columns) {
      const auto* entries = reinterpret_cast<const Real*>(block + (width - Columns) * kLanes);
      for (int side = 0; side < kBlock; side += kWide * kLanes) {
        Real* own = columns + (width - Columns) * kRow + side;
        std::array<Piece, Columns> sums;
#pragma GCC unroll 16
        for (int k = 0; k < Columns; ++k) sums[k] = load(own + k * kRow);
        for (std::ptrdiff_t i = 0; i < std::ssize(rows); ++i) {
          __builtin_prefetch(entries + i * kParts * Columns - kAhead, 0, 2);
          const Piece x = load(rows[i] + side);
#pragma GCC unroll 16
          for (int k = 0; k < Columns; ++k) subtract_product<true>(entries + k * kParts * kLanes + i, x, sums[k]);
        }
#pragma GCC unroll 16
        for (int k = 0; k < Columns; ++k) store(sums[k], own + k * kRow);
      }
    }
    if constexpr (Columns > 1) {
      if (width > 0) subtract_adjoint<Columns / 2>(block, width, columns, rows);
    }
  }

  static SideKernels<T> table() { return {subtract<>, subtract_adjoint<>}; }
};

using AllSideKernels = std::tuple<SideKernels<float>, SideKernels<double>, SideKernels<std::complex<float>>,
                                  SideKernels<std::complex<double>>>;

AllSideKernels all_side_kernels() {
  return {OnSides<float>::table(), OnSides<double>::table(), OnSides<std::complex<float>>::table(),
          OnSides<std::complex<double>>::table()};
}

}  // namespace mfss::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace mfss::cpu {

HWY_EXPORT(add_overlaps_kernel);
HWY_EXPORT(combine_panels_kernel);
HWY_EXPORT(all_side_kernels);

void add_panel_overlaps(const PanelLines& v, const double* x, double* sums) {
  HWY_DYNAMIC_DISPATCH(add_overlaps_kernel)(v, x, sums);
}

void combine_panels(const PanelLines& v, const double* numbers, double* x) {
  HWY_DYNAMIC_DISPATCH(combine_panels_kernel)(v, numbers, x);
}

template <typename T>
SideKernels<T> side_kernels(int lanes) {
  return std::get<SideKernels<T>>(MFSS_DISPATCH_TABLE(all_side_kernels, lanes < front_kernels<T>().lanes));
}

template SideKernels<float> side_kernels(int);
template SideKernels<double> side_kernels(int);
template SideKernels<std::complex<float>> side_kernels(int);
template SideKernels<std::complex<double>> side_kernels(int);

}  // namespace mfss::cpu
#endif
