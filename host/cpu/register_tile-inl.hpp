// The innermost loop of every matrix product. Highway includes it once for each instruction set.
#if defined(MFSS_CPU_REGISTER_TILE_INL_HPP) == defined(HWY_TARGET_TOGGLE)
#ifdef MFSS_CPU_REGISTER_TILE_INL_HPP
#undef MFSS_CPU_REGISTER_TILE_INL_HPP
#else
#define MFSS_CPU_REGISTER_TILE_INL_HPP
#endif

#include <hwy/highway.h>

#include <algorithm>
#include <array>

HWY_BEFORE_NAMESPACE();
namespace mfss::cpu::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

/// With `Parts` = 2 the columns are real and imaginary parts, so there must be at least two.
template <typename T, int Parts = 1>
struct RegisterTile {
  using Tag = hn::CappedTag<T, 64 / sizeof(T)>;
  using Vector = hn::Vec<Tag>;
  static constexpr int kLanes = hn::MaxLanes(Tag());
  /// A tile of three blocks by these columns takes three quarters of the registers.
  static constexpr int kColumns = std::min(Parts * kLanes, kLanes * sizeof(T) == 64 ? 8 : 4);

  template <int Blocks>
  using Tile = std::array<std::array<Vector, kColumns>, Blocks>;

  static HWY_INLINE Vector load(const T* from) { return hn::Load(Tag(), from); }
  static HWY_INLINE void store(Vector value, T* to) { hn::Store(value, Tag(), to); }
  static HWY_INLINE Vector all(T value) { return hn::Set(Tag(), value); }

  // −A·Bᵀ. With AVX-512 a step loads 3 vectors and 8 numbers for 24 multiply-adds. With AVX2 it needs every register,
  // and the compiler finds them all only in a function that does nothing else.
  template <int Blocks>
  static HWY_NOINLINE void negative_product(const std::array<const T*, Blocks>& left, const T* scaled,
                                            std::ptrdiff_t steps, Tile<Blocks>& result) {
    Tile<Blocks> tile;
#pragma GCC unroll 3
    for (int i = 0; i < Blocks; ++i) {
#pragma GCC unroll 8
      for (int j = 0; j < kColumns; ++j) tile[i][j] = hn::Zero(Tag());
    }
    for (std::ptrdiff_t k = 0; k < steps; ++k) {
      std::array<Vector, Blocks> a;
#pragma GCC unroll 3
      for (int i = 0; i < Blocks; ++i) {
        a[i] = load(left[i] + k * kLanes);
        if constexpr (sizeof(Vector) == 64) __builtin_prefetch(left[i] + (k + 8) * kLanes);
      }
#pragma GCC unroll 8
      for (int j = 0; j < kColumns; ++j) {
        const Vector b = all(scaled[k * kColumns + j]);
#pragma GCC unroll 3
        for (int i = 0; i < Blocks; ++i) tile[i][j] = hn::NegMulAdd(a[i], b, tile[i][j]);
      }
    }
#pragma GCC unroll 3
    for (int i = 0; i < Blocks; ++i) {
#pragma GCC unroll 8
      for (int j = 0; j < kColumns; ++j) result[i][j] = tile[i][j];
    }
  }
};

}  // namespace mfss::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
