#include "host/bars/transfer.hpp"

#include <algorithm>
#include <cmath>

#include "host/base/errors.hpp"
#include "host/base/parallel.hpp"

namespace mfss::bars {
namespace {

// Between two renormalisations the slowest vector is swamped by the fastest, and keeps 16 digits less the logarithm of
// that ratio. The interval aims at the first of these natural logarithms, and is done again in shorter steps if it
// exceeds the second. That leaves z of one bar good to about 10⁻⁶; with 26, one bar in fifty is off by 10⁻³.
constexpr double kAimedLoss = 19, kLargestLoss = 22;
/// Of the vectors' own growth. Their squares overflow at 354.
constexpr double kAimedGrowth = 200;
/// Beyond it the renormalisation hardly counts, and the slices' random numbers would leave the cache.
constexpr int kLongestInterval = 64;

}  // namespace

void Transfer::begin(const Bar& bar, std::int64_t first_slice) {
  if (!vectors_) vectors_ = make_vectors(bar);
  bar_ = bar;
  vectors_->restart();
  diagonals_.resize(static_cast<std::size_t>(kLongestInterval) * bar.sites);
  hops_.resize(bar.parts == 1 ? 0 : diagonals_.size() * bar.axes * bar.parts);
  position_ = first_slice;
  interval_ = 2;
}

std::span<const double> Transfer::cross(std::int64_t most) {
  if (cancelled_ && cancelled_()) throw Stopped();
  auto count = static_cast<int>(std::min(most, static_cast<std::int64_t>(interval_)));
  const std::size_t hops_a_slice = hops_.size() / kLongestInterval;
  for (std::size_t i = 0; std::cmp_less(i, count); ++i)
    bar_->draw(position_ + i, std::span(diagonals_).subspan(i * bar_->sites),
               std::span(hops_).subspan(i * hops_a_slice));
  for (;; count = (count + 1) / 2) {
    const CarriedVectors::Growth growth = vectors_->try_slices(count, diagonals_.data(), hops_.data());
    const double loss = std::max(std::log(growth.loss), std::log(growth.largest) * kAimedLoss / kAimedGrowth);
    // A single slice only scales the row of a huge site energy, which costs the other rows no digits.
    const bool is_kept = loss <= kLargestLoss || (count == 1 && std::isfinite(loss));
    if (!is_kept && count == 1) throw failure("the transfer matrix overflowed at slice {}", position_);
    // The growth scatters, so the interval follows it only by a quarter at a time.
    const double suited = std::min(count * kAimedLoss / std::max(loss, 1.0), 4 * interval_);
    if (count + 1 > interval_)
      interval_ = std::clamp<double>(std::lerp(interval_, suited + 0.5, 0.25), 1, kLongestInterval);
    if (!is_kept) continue;
    vectors_->accept();
    position_ += count;
    return growth.factors;
  }
}

std::vector<double> Transfer::walk(std::int64_t slices) {
  std::vector<double> logs(bar_->sites, 0.0);
  std::vector<double> products(bar_->sites, 1.0);  // which spare most logarithms
  for (const std::int64_t end = position_ + slices; position_ < end;) {
    const std::span<const double> factors = cross(end - position_);
    for (std::size_t k = 0; k < factors.size(); ++k) {
      products[k] *= factors[k];
      if (products[k] > 1e100 || products[k] < 1e-100) logs[k] += std::log(std::exchange(products[k], 1));
    }
  }
  for (std::size_t k = 0; k < logs.size(); ++k) logs[k] += std::log(products[k]);
  std::ranges::reverse(logs);
  return logs;
}

// The start fades as e^(−gap · slices), with the gaps between neighbouring exponents; that below γ₁ is 2γ₁. The stretch
// doubles until they have added up to 4, which at a transition 10 L do. As long a stretch follows whatever happens in
// it, so that the choice of where to begin leaves no bias either.
void Transfer::forget_start(std::int64_t most) {
  constexpr double kFading = 4;
  const std::size_t beyond = std::min<std::size_t>(kKeptExponents, bar_->sites - 1);
  double slowest = 0;
  double spread = 0;
  std::int64_t walked = 0;
  for (std::int64_t stretch = 10 * bar_->width; stretch > 0; stretch = std::min(walked, most - walked)) {
    const std::vector<double> logs = walk(stretch);
    walked += stretch;
    slowest += logs[0];
    spread += logs[beyond] - logs[0];
    if (std::min(2 * slowest, spread / static_cast<double>(beyond)) >= kFading) break;
  }
  walk(walked);
}

std::vector<double> Transfer::exponents(const Bar& bar, std::int64_t length) {
  begin(bar);
  forget_start(length);
  std::vector<double> logs = walk(length);
  for (double& value : logs) value /= static_cast<double>(length);
  return logs;
}

double Transfer::bytes(int parts, double sites) { return 8 * parts * (sites + 8) * (4 * sites + 6 * kLongestInterval); }

double Transfer::seconds_a_slice(int parts, double sites) {
  return 1e-7 + parts * sites * (2e-9 + parts * sites * (1.5e-10 + 1.5e-12 * sites));
}

}  // namespace mfss::bars
