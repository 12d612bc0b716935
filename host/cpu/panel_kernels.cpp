#include "host/cpu/panel_kernels.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "host/base/simd_targets.hpp"
#include "host/cpu/front_kernels.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "host/cpu/panel_kernels.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "host/cpu/register_tile-inl.hpp"
#include "host/cpu/scalar_lanes-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace mfss::cpu::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

/// A complex product runs as a real one with twice the columns and twice the steps.
template <typename T>
struct OnPanels {
  using V = ScalarLanes<T>;
  using Vector = V::Vector;
  using Panel = PanelOf<T>;
  static constexpr int kParts = V::kParts;
  using Real = RegisterTile<float, kParts>;
  static constexpr int kLanes = Real::kLanes, kColumns = Real::kColumns;

  template <int Blocks>
  static HWY_INLINE void multiply_tile(const PanelProduct<T>& product, int block, const float* scaled,
                                       const std::array<std::ptrdiff_t, kColumns>& offsets) {
    std::array<const float*, Blocks> left;
    std::array<float*, Blocks> target;
#pragma GCC unroll 3
    for (int i = 0; i < Blocks; ++i) {
      left[i] = reinterpret_cast<const float*>(product.left[block + i]);
      target[i] = reinterpret_cast<float*>(product.target[block + i]);
#pragma GCC unroll 8
      for (int j = 0; j < kColumns; ++j) __builtin_prefetch(target[i] + offsets[j], 1);
    }
    typename Real::template Tile<Blocks> tile;
    Real::template negative_product<Blocks>(left, scaled, kParts * product.inner, tile);
    const bool keeps = product.keeps;
#pragma GCC unroll 3
    for (int i = 0; i < Blocks; ++i) {
#pragma GCC unroll 8
      for (int j = 0; j < kColumns; ++j) {
        float* place = target[i] + offsets[j];
        Real::store(keeps ? tile[i][j] + Real::load(place) : tile[i][j], place);
      }
    }
  }

  /// Those of the right panel's rows, from this one on, that make a tile's columns.
  static HWY_INLINE void scale_rows(const PanelProduct<T>& product, int first, float* HWY_RESTRICT scaled) {
    const float* rows = reinterpret_cast<const float*>(product.right[first / kLanes]) + first % kLanes;
    for (int k = 0; k < product.inner; ++k, rows += kParts * kLanes, scaled += kParts * kColumns) {
      const float factor = product.scale == nullptr ? 1 : product.scale[k];
      if constexpr (kParts == 1) {
        const hn::CappedTag<float, kColumns> narrow;
        hn::Store(hn::LoadU(narrow, rows) * hn::Set(narrow, factor), narrow, scaled);
      } else {
#pragma GCC unroll 4
        for (int j = 0; j < kColumns; j += 2) {
          scaled[j] = scaled[kColumns + j + 1] = rows[j / 2] * factor;
          scaled[kColumns + j] = rows[kLanes + j / 2] * factor;
          scaled[j + 1] = -scaled[kColumns + j];
        }
      }
    }
  }

  static void multiply(const PanelProduct<T>& shared) {
    const PanelProduct<T> product = shared;  // a copy, which no store can alias
    HWY_ALIGN std::array<float, kLongestInner * kParts * kColumns> scaled;
    const auto end = static_cast<int>(product.left.size());
    for (int column = 0; column < product.columns; column += kColumns / kParts) {
      scale_rows(product, column, scaled.data());
      std::array<std::ptrdiff_t, kColumns> offsets;
      for (int j = 0; j < kColumns; ++j) {
        offsets[j] = product.column_offsets == nullptr
                         ? (kParts * column + j) * kLanes
                         : product.column_offsets[column + j / kParts] + j % kParts * product.imaginary_offset;
      }
      int block = product.lower ? column / kLanes : 0;
      for (; block + 3 <= end && block + 4 != end; block += 3) multiply_tile<3>(product, block, scaled.data(), offsets);
      for (; block + 2 <= end; block += 2) multiply_tile<2>(product, block, scaled.data(), offsets);
      if (block < end) multiply_tile<1>(product, block, scaled.data(), offsets);
    }
  }

  /// Σ_k block_k · factor(k), in four chains.
  template <typename Factor>
  static HWY_INLINE Vector combine(const T* block, int columns, Factor factor) {
    std::array sums{V::all(0), V::all(0), V::all(0), V::all(0)};
    int k = 0;
    for (; k + 4 <= columns; k += 4) {
#pragma GCC unroll 4
      for (int i = 0; i < 4; ++i) sums[i] = V::add_product(V::load(block + (k + i) * kLanes), factor(k + i), sums[i]);
    }
    for (; k < columns; ++k) sums[0] = V::add_product(V::load(block + k * kLanes), factor(k), sums[0]);
    return V::add(V::add(sums[0], sums[1]), V::add(sums[2], sums[3]));
  }

  static void square_norms(Panel panel, int columns, float* norms) {
    for (const T* block : panel) {
      const auto* parts = reinterpret_cast<const float*>(block);
      const auto same = [&](int k) HWY_ATTR { return Real::load(parts + k * kLanes); };
      hn::StoreU(OnPanels<float>::combine(parts, kParts * columns, same), typename Real::Tag(), norms);
      norms += kLanes;
    }
  }

  static void orthonormalise(T* block, int columns) {
    HWY_ALIGN std::array<float, kLanes> before;
    HWY_ALIGN std::array<T, kLanes> factors;
    std::array<T, kLongestInner> own;
    square_norms({&block, 1}, columns, before.data());
    for (int row = 0; row < kLanes; ++row) {
      for (int k = 0; k < columns; ++k) own[k] = V::get(block + k * kLanes, row);
      V::store_plain(combine(block, columns, [&](int k) HWY_ATTR { return V::conjugate(V::all(own[k])); }),
                     factors.data());
      const float square = std::real(factors[row]);
      const float inverse = square > 1e-8F * before[row] ? 1 / std::sqrt(square) : 0;
      for (int other = 0; other < kLanes; ++other) factors[other] *= other <= row ? 0 : -inverse * inverse;
      const Vector multiples = V::load_plain(factors.data());
      for (int k = 0; k < columns; ++k) {
        T* column = block + k * kLanes;
        V::store(V::add_product(multiples, V::all(own[k]), V::load(column)), column);
        V::set(column, row, own[k] * inverse);
      }
    }
  }

  /// The start of the next block, whose place the processor cannot guess.
  static HWY_INLINE void fetch(const T* block, int columns) {
    for (int at = 0; at < std::min(columns * kLanes, 512 / kParts); at += 16 / kParts)
      __builtin_prefetch(block + at, 0, 2);
  }

  static void subtract(Panel panel, int columns, const T* x, T* y) {
    for (std::size_t i = 0; i < panel.size(); ++i, y += kLanes) {
      if (i + 1 < panel.size()) fetch(panel[i + 1], columns);
      V::store_plain(
          V::subtract(V::load_plain(y), combine(panel[i], columns, [&](int k) HWY_ATTR { return V::all(x[k]); })), y);
    }
  }

  static void add_transposed(Panel panel, int columns, const T* x, T* sums) {
    for (std::size_t i = 0; i < panel.size(); ++i, x += kLanes) {
      if (i + 1 < panel.size()) fetch(panel[i + 1], columns);
      const T* block = panel[i];
      const Vector own = V::load_plain(x);
      for (int at = 0; at < columns * kLanes; at += kLanes)
        V::store(V::add_product(V::conjugate(V::load(block + at)), own, V::load(sums + at)), sums + at);
    }
  }

  static PanelKernels<T> table() { return {multiply, square_norms, orthonormalise, subtract, add_transposed}; }
};

std::pair<PanelKernels<float>, PanelKernels<std::complex<float>>> panel_tables() {
  return {OnPanels<float>::table(), OnPanels<std::complex<float>>::table()};
}

}  // namespace mfss::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace mfss::cpu {

HWY_EXPORT(panel_tables);

template <typename T>
PanelKernels<T> panel_kernels(int lanes) {
  return std::get<PanelKernels<T>>(MFSS_DISPATCH_TABLE(panel_tables, lanes < front_kernels<T>().lanes));
}
template PanelKernels<float> panel_kernels(int);
template PanelKernels<std::complex<float>> panel_kernels(int);

}  // namespace mfss::cpu
#endif
