#include "host/cpu/vector_kernels.hpp"

#include <algorithm>
#include <array>

#include "host/base/simd_targets.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "host/cpu/basis_kernels.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace mfss::cpu::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

template <int Parts>
struct BasisKernels {
  using Tag = hn::CappedTag<double, kVectorPadding>;
  using Vector = hn::Vec<Tag>;
  static constexpr std::size_t kLanes = hn::MaxLanes(Tag());
  /// The doubles that are worked on at a time: so few that a piece for each part stays in the first-level cache.
  static constexpr std::size_t kPiece = 512;
  /// Basis vectors that share the loads of a piece. Their sums, or their coefficients, fill half of AVX2's registers.
  static constexpr std::size_t kTogether = Parts == 4 ? 2 : 4;
  using Pieces = std::array<std::array<double, kPiece>, Parts>;

  /// U_m on two complex numbers, (x₀ + i x₁, x₂ + i x₃).
  static HWY_INLINE std::array<double, 4> unit(int m, const double* x) {
    if (m == 0) return {x[0], x[1], x[2], x[3]};
    if (m == 1) return {-x[1], x[0], -x[3], x[2]};
    if (m == 2) return {-x[2], x[3], x[0], -x[1]};
    return {-x[3], -x[2], x[1], x[0]};
  }

  template <std::size_t Count>
  static HWY_INLINE void add_overlaps(const double* const* basis, std::size_t start, std::size_t length,
                                      const Pieces& images, double* coefficients) {
    std::array<Vector, Count * Parts> sums;
    sums.fill(hn::Zero(Tag()));
    for (std::size_t i = 0; i < length; i += kLanes) {
#pragma GCC unroll 8
      for (std::size_t n = 0; n < Count * Parts; ++n)
        sums[n] =
            hn::MulAdd(hn::LoadU(Tag(), basis[n / Parts] + start + i), hn::Load(Tag(), &images[n % Parts][i]), sums[n]);
    }
#pragma GCC unroll 8
    for (std::size_t n = 0; n < Count * Parts; ++n) coefficients[n] += hn::GetLane(hn::SumOfLanes(Tag(), sums[n]));
  }

  static void overlaps(std::span<const double* const> basis, std::span<const double> x, double* coefficients) {
    std::fill_n(coefficients, basis.size() * Parts, 0.0);
    HWY_ALIGN Pieces images;
    for (std::size_t start = 0; start < x.size(); start += kPiece) {
      const std::size_t length = std::min(kPiece, x.size() - start);
      // (U v) · x = v · (Uᵀ x), and Uᵀ = −U for all but the first.
      for (std::size_t i = 0; i < length; i += 4) {
#pragma GCC unroll 4
        for (int m = 0; m < Parts; ++m) {
          const std::array<double, 4> image = unit(m, &x[start + i]);
          for (std::size_t n = 0; n < 4; ++n) images[m][i + n] = m == 0 ? image[n] : -image[n];
        }
      }
      std::size_t j = 0;
      for (; j + kTogether <= basis.size(); j += kTogether)
        add_overlaps<kTogether>(&basis[j], start, length, images, coefficients + j * Parts);
      for (; j < basis.size(); ++j) add_overlaps<1>(&basis[j], start, length, images, coefficients + j * Parts);
    }
  }

  template <std::size_t Count>
  static HWY_INLINE void add_vectors(const double* const* basis, std::size_t start, std::size_t length,
                                     const double* coefficients, Pieces& sums) {
    std::array<Vector, Count * Parts> factors;
    std::array<const double*, Count> from;
    for (std::size_t n = 0; n < Count * Parts; ++n) factors[n] = hn::Set(Tag(), coefficients[n]);
    for (std::size_t j = 0; j < Count; ++j) from[j] = basis[j] + start;
    for (std::size_t i = 0; i < length; i += kLanes) {
      std::array<Vector, Count> values;
#pragma GCC unroll 4
      for (std::size_t j = 0; j < Count; ++j) values[j] = hn::LoadU(Tag(), from[j] + i);
#pragma GCC unroll 4
      for (int m = 0; m < Parts; ++m) {
        Vector sum = hn::Load(Tag(), &sums[m][i]);
#pragma GCC unroll 4
        for (std::size_t j = 0; j < Count; ++j) sum = hn::MulAdd(factors[j * Parts + m], values[j], sum);
        hn::Store(sum, Tag(), &sums[m][i]);
      }
    }
  }

  /// With one part the sums can stay in registers, and go straight to x.
  static void combine_plainly(std::span<const double* const> basis, const double* coefficients, double keep,
                              std::span<double> x) {
    const auto step = [&]<std::size_t Count>(std::size_t start, std::array<Vector, Count> sums) HWY_ATTR {
#pragma GCC unroll 8
      for (std::size_t i = 0; i < Count; ++i)
        sums[i] = keep == 0 ? hn::Zero(Tag()) : hn::Set(Tag(), keep) * hn::LoadU(Tag(), &x[start + i * kLanes]);
      for (std::size_t j = 0; j < basis.size(); ++j) {
        const Vector factor = hn::Set(Tag(), coefficients[j]);
#pragma GCC unroll 8
        for (std::size_t i = 0; i < Count; ++i)
          sums[i] = hn::MulAdd(factor, hn::LoadU(Tag(), basis[j] + start + i * kLanes), sums[i]);
      }
#pragma GCC unroll 8
      for (std::size_t i = 0; i < Count; ++i) hn::StoreU(sums[i], Tag(), &x[start + i * kLanes]);
    };
    std::size_t start = 0;
    for (; start + 8 * kLanes <= x.size(); start += 8 * kLanes) step(start, std::array<Vector, 8>{});
    for (; start < x.size(); start += kLanes) step(start, std::array<Vector, 1>{});
  }

  static void combine(std::span<const double* const> basis, const double* coefficients, double keep,
                      std::span<double> x) {
    HWY_ALIGN Pieces sums;
    for (std::size_t start = 0; start < x.size(); start += kPiece) {
      const std::size_t length = std::min(kPiece, x.size() - start);
      sums = {};
      for (std::size_t i = 0; keep != 0 && i < length; ++i) sums[0][i] = keep * x[start + i];
      std::size_t j = 0;
      for (; j + kTogether <= basis.size(); j += kTogether)
        add_vectors<kTogether>(&basis[j], start, length, coefficients + j * Parts, sums);
      for (; j < basis.size(); ++j) add_vectors<1>(&basis[j], start, length, coefficients + j * Parts, sums);
      for (std::size_t i = 0; i < length; i += 4) {
        std::array<double, 4> total = unit(0, &sums[0][i]);
#pragma GCC unroll 4
        for (int m = 1; m < Parts; ++m) {
          const std::array<double, 4> image = unit(m, &sums[m][i]);
          for (std::size_t n = 0; n < 4; ++n) total[n] += image[n];
        }
        std::ranges::copy(total, &x[start + i]);
      }
    }
  }
};

void overlaps_kernel(std::span<const double* const> basis, int parts, std::span<const double> x, double* coefficients) {
  if (parts == 1) return BasisKernels<1>::overlaps(basis, x, coefficients);
  if (parts == 2) return BasisKernels<2>::overlaps(basis, x, coefficients);
  BasisKernels<4>::overlaps(basis, x, coefficients);
}

void combine_kernel(std::span<const double* const> basis, int parts, const double* coefficients, double keep,
                    std::span<double> x) {
  if (parts == 1) return BasisKernels<1>::combine_plainly(basis, coefficients, keep, x);
  if (parts == 2) return BasisKernels<2>::combine(basis, coefficients, keep, x);
  BasisKernels<4>::combine(basis, coefficients, keep, x);
}

}  // namespace mfss::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace mfss::cpu {

HWY_EXPORT(overlaps_kernel);
HWY_EXPORT(combine_kernel);

void overlaps(std::span<const double* const> basis, int parts, std::span<const double> x, double* coefficients) {
  HWY_DYNAMIC_DISPATCH(overlaps_kernel)(basis, parts, x, coefficients);
}

void combine(std::span<const double* const> basis, int parts, const double* coefficients, double keep,
             std::span<double> x) {
  HWY_DYNAMIC_DISPATCH(combine_kernel)(basis, parts, coefficients, keep, x);
}

}  // namespace mfss::cpu
#endif
