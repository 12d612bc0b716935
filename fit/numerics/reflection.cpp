#include "fit/numerics/pivoted_qr.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "fit/numerics/reflection.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include <hwy/contrib/dot/dot-inl.h>

HWY_BEFORE_NAMESPACE();
namespace mfss::fit::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

double reflect_column(const double* tail, std::size_t length, double tau, double* head) {
  const hn::ScalableTag<double> tag;
  const std::size_t lanes = hn::Lanes(tag);
  double* rest = head + 1;
  const double weight = tau * (*head + hn::Dot::Compute<0>(tag, tail, rest, length));
  *head -= weight;

  const auto update = [&](std::size_t i, auto squares) HWY_ATTR {
    const auto value = hn::NegMulAdd(hn::Set(tag, weight), hn::LoadU(tag, tail + i), hn::LoadU(tag, rest + i));
    hn::StoreU(value, tag, rest + i);
    return hn::MulAdd(value, value, squares);
  };
  auto even = hn::Zero(tag);
  auto odd = hn::Zero(tag);
  std::size_t i = 0;
  for (; i + 2 * lanes <= length; i += 2 * lanes) {
    even = update(i, even);
    odd = update(i + lanes, odd);
  }
  double squares = hn::GetLane(hn::SumOfLanes(tag, hn::Add(even, odd)));
  for (; i < length; ++i) {
    rest[i] -= weight * tail[i];
    squares += rest[i] * rest[i];
  }
  return squares;
}

}  // namespace mfss::fit::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace mfss::fit {

HWY_EXPORT(reflect_column);

void reflect(const double* tail, double tau, Eigen::Ref<Eigen::MatrixXd> columns, double* below) {
  for (Eigen::Index j = 0; j < columns.cols(); ++j)
    below[j] = HWY_DYNAMIC_DISPATCH(reflect_column)(tail, columns.rows() - 1, tau, &columns(0, j));
}

}  // namespace mfss::fit
#endif
