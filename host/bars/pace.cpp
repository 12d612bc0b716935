#include "host/bars/pace.hpp"

#include <algorithm>
#include <cfloat>
#include <cmath>
#include <utility>

namespace mfss::bars {
namespace {

// Between two renormalisations the slowest vector is swamped by the fastest, and keeps 16 digits less the logarithm of
// that ratio. The interval aims at the first of these natural logarithms, and is done again in shorter steps if it
// exceeds the second. That leaves z of one bar good to about 10⁻⁶; with 26, one bar in fifty is off by 10⁻³.
constexpr double kAimedLoss = 19, kLargestLoss = 22;
/// Of the vectors' own growth. Their squares overflow at 354.
constexpr double kAimedGrowth = 200;

}  // namespace

Growth Growth::of(std::span<const double> squares, std::span<const double> factors) {
  double largest = 0;
  double worst = 0;
  double all = 0;  // unlike a maximum, a sum keeps a NaN
  for (std::size_t k = 0; k < factors.size(); ++k) {
    const double loss = squares[k] / (factors[k] * factors[k]);
    largest = std::max(largest, squares[k]);
    worst = std::max(worst, loss);
    all += loss;
  }
  return {std::sqrt(largest), std::isfinite(all) ? std::sqrt(worst) : INFINITY, factors};
}

// A single slice of a built-in model only scales the row of a huge site energy, which costs the other rows no digits.
Pace::Pace(const Bar& bar, std::int64_t first_slice)
    : position_(first_slice), largest_loss_in_one_step_(DBL_MAX), logs_(bar.sites) {}

// Another model's step may add a huge number to several rows. One that leaves four digits is still rare, and harmless.
Pace::Pace(const Equations& equations, const StepPlan& plan)
    : position_(plan.lead),
      end_(equations.periods()),
      step_length_(equations.length()),
      largest_loss_in_one_step_(27),
      logs_(plan.solutions) {}

void Pace::begin(double length) {
  std::ranges::fill(logs_, 0);
  products_.assign(logs_.size(), 1);
  first_ = position_;
  last_ = first_ +
          static_cast<std::int64_t>(std::min(std::ceil(length / step_length_), static_cast<double>(end_ - first_)));
}

int Pace::steps() const {
  return is_retrying() ? fewer_ : static_cast<int>(std::min(last_ - position_, static_cast<std::int64_t>(interval_)));
}

bool Pace::take(const Growth& growth) {
  const int count = steps();
  // A sector's solutions may all fall.
  const double loss = std::max(std::log(growth.loss), std::abs(std::log(growth.largest)) * kAimedLoss / kAimedGrowth);
  const bool is_kept = loss <= (count == 1 ? largest_loss_in_one_step_ : kLargestLoss);
  is_stuck_ = !is_kept && count == 1;
  // The growth scatters, so the interval follows it only by a quarter at a time.
  const double suited = std::min(count * kAimedLoss / std::max(loss, 1.0), 4 * interval_);
  if (count + 1 > interval_)
    interval_ = std::clamp<double>(std::lerp(interval_, suited + 0.5, 0.25), 1, kLongestInterval);
  fewer_ = is_kept ? 0 : (count + 1) / 2;
  if (!is_kept) return false;
  position_ += count;
  length_walked() += count * step_length_;
  for (std::size_t k = 0; k < logs_.size(); ++k) {
    products_[k] *= growth.factors[k];
    if (products_[k] > 1e100 || products_[k] < 1e-100) logs_[k] += std::log(std::exchange(products_[k], 1));
  }
  return true;
}

Stretch Pace::stretch() const {
  std::vector<double> logs = logs_;
  for (std::size_t k = 0; k < logs.size(); ++k) logs[k] += std::log(products_[k]);
  std::ranges::reverse(logs);
  return {logs, static_cast<double>(position_ - first_) * step_length_};
}

}  // namespace mfss::bars
