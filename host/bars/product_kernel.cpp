#include "host/bars/product_kernel.hpp"

#include <algorithm>
#include <array>

#include "host/cpu/simd_targets.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "host/bars/product_kernel.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace mfss::bars::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

struct RowProducts {
  using Tag = hn::CappedTag<double, kRowPadding>;
  static constexpr int kLanes = hn::MaxLanes(Tag());
  /// A tile of four targets by so many vectors takes half of the registers.
  static constexpr int kWide = kLanes == 8 ? 4 : 2;
  /// So many rows of a tile's width stay in the first-level cache, while all targets pass.
  static constexpr std::size_t kDeep = 64;

  template <int Tall, int Wide>
  static HWY_INLINE void tile(double* const* targets, std::span<double* const> rows, const double* factors,
                              std::size_t stride, int column) {
    std::array<hn::Vec<Tag>, Tall * Wide> sums;
#pragma GCC unroll 16
    for (int n = 0; n < Tall * Wide; ++n) sums[n] = hn::Load(Tag(), targets[n / Wide] + column + n % Wide * kLanes);
    for (const double* row : rows) {
      std::array<hn::Vec<Tag>, Wide> own;
#pragma GCC unroll 4
      for (int j = 0; j < Wide; ++j) own[j] = hn::Load(Tag(), row + column + j * kLanes);
#pragma GCC unroll 16
      for (int n = 0; n < Tall * Wide; ++n)
        sums[n] = hn::MulAdd(hn::Set(Tag(), factors[n / Wide * stride]), own[n % Wide], sums[n]);
      ++factors;
    }
#pragma GCC unroll 16
    for (int n = 0; n < Tall * Wide; ++n) hn::Store(sums[n], Tag(), targets[n / Wide] + column + n % Wide * kLanes);
  }

  template <int Wide = kWide>
  static void columns(std::span<double* const> targets, std::span<double* const> rows, const double* factors,
                      std::size_t stride, int column, int end) {
    for (; column + Wide * kLanes <= end; column += Wide * kLanes) {
      std::size_t i = 0;
      for (; i + 4 <= targets.size(); i += 4) tile<4, Wide>(&targets[i], rows, factors + i * stride, stride, column);
      for (; i < targets.size(); ++i) tile<1, Wide>(&targets[i], rows, factors + i * stride, stride, column);
    }
    if constexpr (Wide > 1) {
      if (column < end) columns<Wide - 1>(targets, rows, factors, stride, column, end);
    }
  }

  static void add(std::span<double* const> targets, std::span<double* const> rows, const double* factors, int length) {
    for (std::size_t first = 0; first < rows.size(); first += kDeep)
      columns(targets, rows.subspan(first, std::min(kDeep, rows.size() - first)), factors + first, rows.size(), 0,
              length);
  }
};

AddProducts row_products() { return RowProducts::add; }

}  // namespace mfss::bars::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace mfss::bars {

HWY_EXPORT(row_products);

AddProducts product_kernel() { return HWY_DYNAMIC_DISPATCH(row_products)(); }

}  // namespace mfss::bars
#endif
