#include "host/cpu/panel_kernels.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "host/cpu/front_kernels.hpp"
#include "host/cpu/simd_targets.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "host/cpu/panel_kernels.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "host/cpu/register_tile-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace mfss::cpu::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

struct OnPanels : RegisterTile<float> {
  template <int Blocks>
  static HWY_INLINE void multiply_tile(const PanelProduct& product, int block, const float* scaled,
                                       const std::array<std::ptrdiff_t, kColumns>& offsets) {
    std::array<const float*, Blocks> left;
    std::array<float*, Blocks> target;
#pragma GCC unroll 3
    for (int i = 0; i < Blocks; ++i) {
      left[i] = product.left[block + i];
      target[i] = product.target[block + i];
#pragma GCC unroll 8
      for (int j = 0; j < kColumns; ++j) __builtin_prefetch(target[i] + offsets[j], 1);
    }
    Tile<Blocks> tile;
    negative_product<Blocks>(left, scaled, product.inner, tile);
    const bool keeps = product.keeps;
#pragma GCC unroll 3
    for (int i = 0; i < Blocks; ++i) {
#pragma GCC unroll 8
      for (int j = 0; j < kColumns; ++j) {
        float* place = target[i] + offsets[j];
        store(keeps ? tile[i][j] + load(place) : tile[i][j], place);
      }
    }
  }

  static void multiply(const PanelProduct& shared) {
    const PanelProduct product = shared;  // a copy, which no store can alias
    const hn::CappedTag<float, kColumns> narrow;
    HWY_ALIGN std::array<float, kLongestInner * kColumns> scaled;
    const auto end = static_cast<int>(product.left.size());
    for (int column = 0; column < product.columns; column += kColumns) {
      const float* rows = product.right[column / kLanes] + column % kLanes;
      for (int k = 0; k < product.inner; ++k) {
        const auto factor = hn::Set(narrow, product.scale == nullptr ? 1 : product.scale[k]);
        hn::Store(hn::LoadU(narrow, rows + k * kLanes) * factor, narrow, &scaled[k * kColumns]);
      }
      std::array<std::ptrdiff_t, kColumns> offsets;
      for (int j = 0; j < kColumns; ++j)
        offsets[j] = product.column_offsets == nullptr ? (column + j) * kLanes : product.column_offsets[column + j];
      int block = product.lower ? column / kLanes : 0;
      for (; block + 3 <= end && block + 4 != end; block += 3) multiply_tile<3>(product, block, scaled.data(), offsets);
      for (; block + 2 <= end; block += 2) multiply_tile<2>(product, block, scaled.data(), offsets);
      if (block < end) multiply_tile<1>(product, block, scaled.data(), offsets);
    }
  }

  /// Σ_k block_k · factor(k), in four chains.
  template <typename Factor>
  static HWY_INLINE Vector combine(const float* block, int columns, Factor factor) {
    std::array sums{all(0), all(0), all(0), all(0)};
    int k = 0;
    for (; k + 4 <= columns; k += 4) {
#pragma GCC unroll 4
      for (int i = 0; i < 4; ++i) sums[i] = hn::MulAdd(load(block + (k + i) * kLanes), factor(k + i), sums[i]);
    }
    for (; k < columns; ++k) sums[0] = hn::MulAdd(load(block + k * kLanes), factor(k), sums[0]);
    return (sums[0] + sums[1]) + (sums[2] + sums[3]);
  }

  static void square_norms(Panel panel, int columns, float* norms) {
    for (const float* block : panel) {
      hn::StoreU(combine(block, columns, [&](int k) HWY_ATTR { return load(block + k * kLanes); }), Tag(), norms);
      norms += kLanes;
    }
  }

  static void orthonormalise(float* block, int columns) {
    HWY_ALIGN std::array<float, kLanes> before;
    HWY_ALIGN std::array<float, kLanes> factors;
    std::array<float, kLongestInner> own;
    square_norms({&block, 1}, columns, before.data());
    for (int row = 0; row < kLanes; ++row) {
      for (int k = 0; k < columns; ++k) own[k] = block[k * kLanes + row];
      store(combine(block, columns, [&](int k) HWY_ATTR { return all(own[k]); }), factors.data());
      const float square = factors[row];
      const float inverse = square > 1e-8F * before[row] ? 1 / std::sqrt(square) : 0;
      for (int other = 0; other < kLanes; ++other)
        factors[other] = other < row ? 0 : other == row ? inverse : -factors[other] * inverse * inverse;
      const auto is_own = hn::Iota(Tag(), 0) == all(static_cast<float>(row));
      for (int k = 0; k < columns; ++k) {
        float* column = block + k * kLanes;
        store(hn::MulAdd(load(factors.data()), all(own[k]), hn::IfThenZeroElse(is_own, load(column))), column);
      }
    }
  }

  /// The start of the next block, whose place the processor cannot guess.
  static HWY_INLINE void fetch(const float* block, int columns) {
    for (int at = 0; at < std::min(columns * kLanes, 512); at += 16) __builtin_prefetch(block + at, 0, 2);
  }

  static void subtract(Panel panel, int columns, const float* x, float* y) {
    for (std::size_t i = 0; i < panel.size(); ++i, y += kLanes) {
      if (i + 1 < panel.size()) fetch(panel[i + 1], columns);
      hn::StoreU(hn::LoadU(Tag(), y) - combine(panel[i], columns, [&](int k) HWY_ATTR { return all(x[k]); }), Tag(), y);
    }
  }

  static void add_transposed(Panel panel, int columns, const float* x, float* sums) {
    for (std::size_t i = 0; i < panel.size(); ++i, x += kLanes) {
      if (i + 1 < panel.size()) fetch(panel[i + 1], columns);
      const float* block = panel[i];
      const Vector own = hn::LoadU(Tag(), x);
      for (int at = 0; at < columns * kLanes; at += kLanes)
        store(hn::MulAdd(load(block + at), own, load(sums + at)), sums + at);
    }
  }
};

PanelKernels panel_table() {
  return {OnPanels::multiply, OnPanels::square_norms, OnPanels::orthonormalise, OnPanels::subtract,
          OnPanels::add_transposed};
}

}  // namespace mfss::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace mfss::cpu {

HWY_EXPORT(panel_table);

PanelKernels panel_kernels() { return HWY_DYNAMIC_DISPATCH(panel_table)(); }

}  // namespace mfss::cpu
#endif
