#include "host/cpu/vector_kernels.hpp"

#include "host/base/simd_targets.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "host/cpu/vector_kernels.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include <hwy/contrib/dot/dot-inl.h>

HWY_BEFORE_NAMESPACE();
namespace mfss::cpu::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

double dot_kernel(std::span<const double> x, const double* y) {
  return hn::Dot::Compute<0>(hn::ScalableTag<double>(), x.data(), y, x.size());
}

void scale_add_kernel(double a, std::span<const double> x, double b, double* y) {
  const hn::ScalableTag<double> tag;
  std::size_t i = 0;
  for (; i + hn::Lanes(tag) <= x.size(); i += hn::Lanes(tag)) {
    const auto old = b == 0 ? hn::Zero(tag) : hn::Set(tag, b) * hn::LoadU(tag, y + i);
    hn::StoreU(hn::MulAdd(hn::Set(tag, a), hn::LoadU(tag, &x[i]), old), tag, y + i);
  }
  for (; i < x.size(); ++i) y[i] = a * x[i] + (b == 0 ? 0 : b * y[i]);
}

}  // namespace mfss::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace mfss::cpu {

HWY_EXPORT(dot_kernel);
HWY_EXPORT(scale_add_kernel);

double dot(std::span<const double> x, const double* y) { return HWY_DYNAMIC_DISPATCH(dot_kernel)(x, y); }

void scale_add(double a, std::span<const double> x, double b, double* y) {
  HWY_DYNAMIC_DISPATCH(scale_add_kernel)(a, x, b, y);
}

}  // namespace mfss::cpu
#endif
