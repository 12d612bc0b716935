#include "host/cpu/moments_kernel.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

#include "host/base/simd_targets.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "host/cpu/moments_kernel.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include <hwy/contrib/math/math-inl.h>

HWY_BEFORE_NAMESPACE();
namespace mfss::cpu::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

/// Adds the boxes `mu` to column `box` of the moments, and to `counts` unless that is empty, in chunks that stay in the
/// first-level cache.
void add_boxes(std::span<const double> mu, Values values, const MomentPlan& plan, std::size_t box, Moments& moments,
               std::span<std::uint32_t> counts) {
  constexpr std::size_t kChunk = 512;
  const hn::ScalableTag<double> tag;
  const std::size_t lanes = hn::Lanes(tag);
  const auto largest_exponent = hn::Set(tag, 706);  // where the range of Highway's Exp ends
  const auto infinity = hn::Set(tag, std::numeric_limits<double>::infinity());
  const double bin_scale = bins_per_log(plan.size, plan.boxes[box]);
  HWY_ALIGN std::array<double, kChunk> log_mu;
  HWY_ALIGN std::array<double, kChunk> occupied;
  HWY_ALIGN std::array<double, kChunk> factor;
  HWY_ALIGN std::array<double, kChunk> power;

  for (std::size_t start = 0; start < mu.size(); start += kChunk) {
    const std::size_t count = std::min(kChunk, mu.size() - start);
    std::fill(std::copy_n(&mu[start], count, log_mu.begin()), log_mu.end(), 0.0);
    auto occupied_count = hn::Zero(tag);
    for (std::size_t i = 0; i < count; i += lanes) {
      auto value = hn::Load(tag, &log_mu[i]);
      if (values == Values::amplitude) value *= value;
      const auto is_empty = value == hn::Zero(tag);
      hn::Store(hn::IfThenZeroElse(is_empty, hn::Log(tag, value)), tag, &log_mu[i]);
      hn::Store(hn::IfThenZeroElse(is_empty, hn::Set(tag, 1)), tag, &occupied[i]);
      occupied_count += hn::Load(tag, &occupied[i]);
    }
    const double empty = static_cast<double>(count) - hn::GetLane(hn::SumOfLanes(tag, occupied_count));
    for (std::size_t i = 0; !counts.empty() && i < count; ++i) {
      const double bin = std::fmin(std::fmax(log_mu[i] * bin_scale + 0.5, 0), static_cast<double>(counts.size() - 1));
      if (occupied[i] != 0) ++counts[static_cast<std::size_t>(bin)];
    }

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

HWY_EXPORT(add_boxes);

Moments box_moments(std::span<const double> state, const MomentPlan& plan, Values values) {
  const std::vector<double> zeros(plan.q.size() * plan.boxes.size());
  Moments moments{zeros, zeros};
  std::vector<std::vector<double>> coarse(plan.boxes.size());
  const auto cells = [&](std::size_t box) { return box == 0 ? state : std::span<const double>(coarse[box]); };
  const auto kind = [&](std::size_t box) { return box == 0 ? values : Values::intensity; };
  for (std::size_t box = 0; box < plan.boxes.size(); ++box) {
    const int side = plan.boxes[box];
    const int source = plan.source[box];
    if (box > 0) {
      coarse[box] = coarsen(cells(source), kind(source), plan.size / plan.boxes[source], side / plan.boxes[source],
                            plan.dimension);
    }
    std::vector<std::uint32_t> counts(std::ranges::count(plan.histogram_boxes, side) > 0 ? most_bins(plan.size, side)
                                                                                         : 0);
    HWY_DYNAMIC_DISPATCH(add_boxes)(cells(box), kind(box), plan, box, moments, counts);
    if (!counts.empty()) moments.histograms.push_back(trimmed_histogram(side, counts));
  }
  return moments;
}

}  // namespace mfss::cpu
#endif
