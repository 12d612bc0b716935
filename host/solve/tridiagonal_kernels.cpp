#include "host/solve/tridiagonal_kernels.hpp"

#include <span>

#include "host/base/simd_targets.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "host/solve/tridiagonal_kernels.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace mfss::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

/// A −= v·wᵀ + w·vᵀ, and then p = Aᵀu, for the columns from `first` on. The vectors are zero well above that row.
void reflect_kernel(Eigen::MatrixXd& a, Eigen::Index first, const double* v, const double* w, const double* u,
                    double* p) {
  const hn::ScalableTag<double> tag;
  const auto lanes = static_cast<Eigen::Index>(hn::Lanes(tag));
  const Eigen::Index rows = a.rows();
  for (Eigen::Index j = first; j < a.cols(); ++j) {
    double* column = &a(0, j);
    const auto own_v = hn::Set(tag, v[j]);
    const auto own_w = hn::Set(tag, w[j]);
    auto sum = hn::Zero(tag);
    for (Eigen::Index i = first / lanes * lanes; i < rows; i += lanes) {
      const auto half = hn::NegMulAdd(hn::LoadU(tag, v + i), own_w, hn::LoadU(tag, column + i));
      const auto entry = hn::NegMulAdd(hn::LoadU(tag, w + i), own_v, half);
      hn::StoreU(entry, tag, column + i);
      sum = hn::MulAdd(entry, hn::LoadU(tag, u + i), sum);
    }
    p[j] = hn::GetLane(hn::SumOfLanes(tag, sum));
  }
}

/// T − x has as many negative pivots, q ← d − x − e²/q, as T has eigenvalues below x. All x go side by side.
void count_kernel(const Eigen::VectorXd& diagonal, const Eigen::VectorXd& squares, std::span<const double> x,
                  double* pivots, double* below) {
  const hn::ScalableTag<double> tag;
  for (Eigen::Index row = 0; row < diagonal.size(); ++row) {
    const auto entry = hn::Set(tag, diagonal[row]);
    const auto square = hn::Set(tag, squares[row]);
    for (std::size_t i = 0; i < x.size(); i += hn::Lanes(tag)) {
      const auto pivot = entry - hn::LoadU(tag, &x[i]) - square / hn::LoadU(tag, pivots + i);
      hn::StoreU(pivot, tag, pivots + i);
      hn::StoreU(hn::LoadU(tag, below + i) + hn::IfThenElseZero(pivot < hn::Zero(tag), hn::Set(tag, 1)), tag,
                 below + i);
    }
  }
}

}  // namespace mfss::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace mfss {

HWY_EXPORT(reflect_kernel);
HWY_EXPORT(count_kernel);

namespace {
constexpr Eigen::Index kMostLanes = 8;  // of doubles, in the widest SIMD vector

Eigen::Index in_whole_vectors(Eigen::Index count) { return (count + kMostLanes - 1) / kMostLanes * kMostLanes; }
}  // namespace

// A reflection 1 − h·uuᵀ changes A by −u·wᵀ − w·uᵀ. That is put off, and done in one pass with the next product Au.
ReducedMatrix::ReducedMatrix(const Eigen::Ref<const Eigen::MatrixXd>& matrix)
    : diagonal(matrix.rows()), coupling(matrix.rows() - 1), weights_(coupling.size()) {
  const Eigen::Index n = matrix.rows();
  Eigen::MatrixXd a = Eigen::MatrixXd::Zero(in_whole_vectors(n), n);
  a.topRows(n) = matrix.selfadjointView<Eigen::Lower>();
  Eigen::VectorXd v = Eigen::VectorXd::Zero(a.rows());
  Eigen::VectorXd w = v;
  Eigen::VectorXd u = v;
  Eigen::VectorXd p = v;
  for (Eigen::Index k = 0; k < n; ++k) {
    a.col(k) -= v * w[k] + w * v[k];
    diagonal[k] = a(k, k);
    if (k + 1 == n) break;
    a.col(k).segment(k + 1, n - k - 1).makeHouseholderInPlace(weights_[k], coupling[k]);
    u.segment(k + 1, n - k - 1) = a.col(k).segment(k + 1, n - k - 1);
    u[k + 1] = 1;
    u[k] = p[k] = 0;
    HWY_DYNAMIC_DISPATCH(reflect_kernel)(a, k + 1, v.data(), w.data(), u.data(), p.data());
    w = weights_[k] * (p - weights_[k] / 2 * p.dot(u) * u);
    v = u;
  }
  reflections_ = a.topRows(n);
  scale = std::max({diagonal.lpNorm<Eigen::Infinity>(), coupling.lpNorm<Eigen::Infinity>(), 1e-100});
  diagonal /= scale;
  coupling /= scale;
}

std::vector<double> ReducedMatrix::values(int step, Eigen::Index each_side) const {
  constexpr int kHalvings = 56;  // which take the range of ±3 down to rounding
  Eigen::VectorXd squares(diagonal.size());
  squares << 0, coupling.cwiseAbs2().cwiseMax(1e-200);  // so that a pivot of zero gives no 0/0
  const auto values_below = [&](const Eigen::ArrayXd& x) {
    Eigen::ArrayXd pivots = Eigen::ArrayXd::Ones(x.size());
    Eigen::ArrayXd below = Eigen::ArrayXd::Zero(x.size());
    HWY_DYNAMIC_DISPATCH(count_kernel)(diagonal, squares, {x.data(), static_cast<std::size_t>(x.size())}, pivots.data(),
                                       below.data());
    return below;
  };
  const auto middle = static_cast<Eigen::Index>(values_below(Eigen::ArrayXd::Zero(kMostLanes))[0]) / step;
  const Eigen::Index first = std::max<Eigen::Index>(0, middle - each_side);
  const Eigen::Index count = std::min(diagonal.size() / step, middle + each_side) - first;
  Eigen::ArrayXd x = Eigen::ArrayXd::Zero(in_whole_vectors(count));
  const auto number =
      Eigen::ArrayX<Eigen::Index>::LinSpaced(x.size(), first, first + x.size() - 1).cast<double>().eval();
  for (int halving = 1; halving <= kHalvings; ++halving)
    x = (values_below(x) > number * step).select(x - std::ldexp(3, -halving), x + std::ldexp(3, -halving));
  x *= scale;
  return {x.begin(), x.begin() + count};
}

}  // namespace mfss
#endif
