#include "host/bars/product_kernel.hpp"

#include <algorithm>
#include <array>

#include "host/base/simd_targets.hpp"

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
  static constexpr std::size_t kDeep = 96;

  template <int Tall, int Wide>
  static HWY_INLINE void tile(double* const* targets, std::span<double* const> rows, int offset, const double* factors,
                              std::size_t stride, int column) {
    std::array<hn::Vec<Tag>, Tall * Wide> sums;
#pragma GCC unroll 16
    for (int n = 0; n < Tall * Wide; ++n) {
      sums[n] = hn::Zero(Tag());
      __builtin_prefetch(targets[n / Wide] + column + n % Wide * kLanes, 1);  // they come in while the sums are made
    }
    for (const double* row : rows) {
      std::array<hn::Vec<Tag>, Wide> own;
#pragma GCC unroll 4
      for (int j = 0; j < Wide; ++j) own[j] = hn::Load(Tag(), row + offset + j * kLanes);
#pragma GCC unroll 16
      for (int n = 0; n < Tall * Wide; ++n)
        sums[n] = hn::MulAdd(hn::Set(Tag(), factors[n / Wide * stride]), own[n % Wide], sums[n]);
      ++factors;
    }
#pragma GCC unroll 16
    for (int n = 0; n < Tall * Wide; ++n) {
      double* place = targets[n / Wide] + column + n % Wide * kLanes;
      hn::Store(hn::Load(Tag(), place) + sums[n], Tag(), place);
    }
  }

  template <int Wide = kWide>
  static void columns(std::span<double* const> targets, std::span<double* const> rows, const double* factors,
                      std::size_t stride, int column, int end) {
    // Rows that lie on pages of their own are slow to come back to, so for many targets they are copied together.
    constexpr std::size_t kManyTargets = 24;
    HWY_ALIGN std::array<double, kDeep * Wide * kLanes> copy;
    std::array<double*, kDeep> copies;
    const bool is_copied = targets.size() >= kManyTargets;
    const std::span<double* const> used = is_copied ? std::span<double* const>(copies).first(rows.size()) : rows;
    for (; column + Wide * kLanes <= end; column += Wide * kLanes) {
      for (std::size_t k = 0; is_copied && k < rows.size(); ++k) {
        copies[k] = &copy[k * Wide * kLanes];
#pragma GCC unroll 4
        for (int j = 0; j < Wide * kLanes; j += kLanes)
          hn::Store(hn::Load(Tag(), rows[k] + column + j), Tag(), copies[k] + j);
      }
      const int offset = is_copied ? 0 : column;
      std::size_t i = 0;
      for (; i + 4 <= targets.size(); i += 4)
        tile<4, Wide>(&targets[i], used, offset, factors + i * stride, stride, column);
      for (; i < targets.size(); ++i) tile<1, Wide>(&targets[i], used, offset, factors + i * stride, stride, column);
    }
    if constexpr (Wide > 1) {
      if (column < end) columns<Wide - 1>(targets, rows, factors, stride, column, end);
    }
  }

  static void add(std::span<double* const> targets, std::span<double* const> rows, const double* factors, int begin,
                  int end) {
    for (std::size_t first = 0; first < rows.size(); first += kDeep)
      columns(targets, rows.subspan(first, std::min(kDeep, rows.size() - first)), factors + first, rows.size(), begin,
              end);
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
