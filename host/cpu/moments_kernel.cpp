#include "mfss/cpu/moments_kernel.hpp"

#include <algorithm>
#include <array>
#include <limits>

#include "mfss/cpu/simd_targets.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "mfss/cpu/moments_kernel.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include <hwy/contrib/math/math-inl.h>

HWY_BEFORE_NAMESPACE();
namespace mfss::cpu::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

/// Adds the boxes `mu` to column `box` of the moments, in chunks that stay in the first-level cache.
void add_boxes(std::span<const double> mu, const MomentPlan& plan, std::size_t box, Moments& moments) {
  constexpr std::size_t kChunk = 512;
  const hn::ScalableTag<double> tag;
  const std::size_t lanes = hn::Lanes(tag);
  const auto largest_exponent = hn::Set(tag, 706);  // where the range of Highway's Exp ends
  const auto infinity = hn::Set(tag, std::numeric_limits<double>::infinity());
  HWY_ALIGN std::array<double, kChunk> log_mu;
  HWY_ALIGN std::array<double, kChunk> occupied;
  HWY_ALIGN std::array<double, kChunk> factor;
  HWY_ALIGN std::array<double, kChunk> power;

  for (std::size_t start = 0; start < mu.size(); start += kChunk) {
    const std::size_t count = std::min(kChunk, mu.size() - start);
    std::fill(std::copy_n(&mu[start], count, log_mu.begin()), log_mu.end(), 0.0);
    auto occupied_count = hn::Zero(tag);
    for (std::size_t i = 0; i < count; i += lanes) {
      const auto value = hn::Load(tag, &log_mu[i]);
      const auto is_empty = value == hn::Zero(tag);
      hn::Store(hn::IfThenZeroElse(is_empty, hn::Log(tag, value)), tag, &log_mu[i]);
      hn::Store(hn::IfThenZeroElse(is_empty, hn::Set(tag, 1)), tag, &occupied[i]);
      occupied_count += hn::Load(tag, &occupied[i]);
    }
    const double empty = static_cast<double>(count) - hn::GetLane(hn::SumOfLanes(tag, occupied_count));

    for (const MomentPlan::Power& next : plan.powers) {
      for (std::size_t i = 0; next.new_step && i < count; i += lanes) {
        const auto exponent = hn::Set(tag, next.step) * hn::Load(tag, &log_mu[i]);
        const auto value = next.step == 0 ? hn::Set(tag, 1) : hn::Exp(tag, exponent);
        hn::Store(hn::IfThenElse(exponent > largest_exponent, infinity, value), tag, &factor[i]);
      }
      const double* before = next.restarts ? occupied.data() : power.data();
      auto r = hn::Zero(tag);
      auto s = hn::Zero(tag);
      for (std::size_t i = 0; i < count; i += lanes) {
        const auto value = hn::Load(tag, before + i) * hn::Load(tag, &factor[i]);
        hn::Store(value, tag, &power[i]);
        r += value;
        s = hn::MulAdd(value, hn::Load(tag, &log_mu[i]), s);
      }
      const std::size_t at = next.q_index * plan.boxes.size() + box;
      moments.r[at] += hn::GetLane(hn::SumOfLanes(tag, r));
      moments.s[at] += hn::GetLane(hn::SumOfLanes(tag, s));
      add_empty_boxes(plan.q[next.q_index], empty, moments.r[at], moments.s[at]);
    }
  }
}

}  // namespace mfss::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace mfss::cpu {
namespace {

HWY_EXPORT(add_boxes);

/// Sums cubes of `ratio`³ cells of a grid with `side`³ cells.
std::vector<double> coarsen(const std::vector<double>& fine, std::size_t side, std::size_t ratio) {
  const std::size_t coarse_side = side / ratio;
  std::vector<double> coarse(coarse_side * coarse_side * coarse_side);
  std::vector<double> row(side);
  for (std::size_t z = 0; z < coarse_side; ++z) {
    for (std::size_t y = 0; y < coarse_side; ++y) {
      std::ranges::fill(row, 0.0);
      for (std::size_t k = 0; k < ratio * ratio; ++k) {
        const double* from = &fine[((z * ratio + k / ratio) * side + y * ratio + k % ratio) * side];
        for (std::size_t x = 0; x < side; ++x) row[x] += from[x];
      }
      double* to = &coarse[(z * coarse_side + y) * coarse_side];
      for (std::size_t k = 0; k < ratio; ++k) {
        for (std::size_t x = 0; x < coarse_side; ++x) to[x] += row[x * ratio + k];
      }
    }
  }
  return coarse;
}

}  // namespace

Moments box_moments(std::span<const double> amplitudes, const MomentPlan& plan) {
  const std::vector<double> zeros(plan.q.size() * plan.boxes.size());
  Moments moments{zeros, zeros};
  std::vector<std::vector<double>> mu(plan.boxes.size());
  mu[0].assign(amplitudes.begin(), amplitudes.end());
  for (double& value : mu[0]) value *= value;
  for (std::size_t box = 0; box < plan.boxes.size(); ++box) {
    const int divisor = plan.boxes[plan.source[box]];
    if (box > 0) mu[box] = coarsen(mu[plan.source[box]], plan.size / divisor, plan.boxes[box] / divisor);
    HWY_DYNAMIC_DISPATCH(add_boxes)(mu[box], plan, box, moments);
  }
  return moments;
}

}  // namespace mfss::cpu
#endif
