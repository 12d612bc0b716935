#include "host/bars/transfer.hpp"

#include <algorithm>
#include <cfloat>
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

}  // namespace

// A single slice of a built-in model only scales the row of a huge site energy, which costs the other rows no digits.
Transfer::Transfer(const Bar& bar, Cancelled cancelled, std::int64_t first_slice)
    : vectors_(make_vectors(bar)),
      cancelled_(std::move(cancelled)),
      position_(first_slice),
      largest_loss_in_one_step_(DBL_MAX) {}

// Another model's step may add a huge number to several rows. One that leaves four digits is still rare, and harmless.
Transfer::Transfer(const Equations& equations, const StepPlan& plan, Cancelled cancelled)
    : vectors_(make_vectors(equations, plan)),
      cancelled_(std::move(cancelled)),
      position_(plan.lead),
      end_(equations.periods()),
      step_length_(equations.length()),
      largest_loss_in_one_step_(27) {}

std::span<const double> Transfer::cross(std::int64_t most) {
  if (cancelled_ && cancelled_()) throw Stopped();
  auto count = static_cast<int>(std::min(most, static_cast<std::int64_t>(interval_)));
  for (is_stuck_ = !vectors_->draw(position_, count); !is_stuck_; count = (count + 1) / 2) {
    const CarriedVectors::Growth growth = vectors_->try_steps(count);
    // A sector's solutions may all fall.
    const double loss = std::max(std::log(growth.loss), std::abs(std::log(growth.largest)) * kAimedLoss / kAimedGrowth);
    const bool is_kept = loss <= (count == 1 ? largest_loss_in_one_step_ : kLargestLoss);
    is_stuck_ = !is_kept && count == 1;
    // The growth scatters, so the interval follows it only by a quarter at a time.
    const double suited = std::min(count * kAimedLoss / std::max(loss, 1.0), 4 * interval_);
    if (count + 1 > interval_)
      interval_ = std::clamp<double>(std::lerp(interval_, suited + 0.5, 0.25), 1, kLongestInterval);
    if (!is_kept) continue;
    vectors_->accept();
    position_ += count;
    return growth.factors;
  }
  return {};
}

Stretch Transfer::walk(double length) {
  std::vector<double> logs(vectors_->count(), 0.0);
  std::vector<double> products(logs.size(), 1.0);  // which spare most logarithms
  const std::int64_t first = position_;
  const auto steps =
      static_cast<std::int64_t>(std::min(std::ceil(length / step_length_), static_cast<double>(end_ - first)));
  while (position_ < first + steps && !is_stuck_) {
    const std::span<const double> factors = cross(first + steps - position_);
    for (std::size_t k = 0; k < factors.size(); ++k) {
      products[k] *= factors[k];
      if (products[k] > 1e100 || products[k] < 1e-100) logs[k] += std::log(std::exchange(products[k], 1));
    }
  }
  for (std::size_t k = 0; k < logs.size(); ++k) logs[k] += std::log(products[k]);
  std::ranges::reverse(logs);
  return {logs, static_cast<double>(position_ - first) * step_length_};
}

double Transfer::bytes(int parts, double vectors) {
  return 8 * parts * (vectors + 8) * (4 * vectors + 6 * kLongestInterval);
}

double Transfer::seconds_a_step(int parts, double vectors) {
  return 1e-7 + parts * vectors * (2e-9 + parts * vectors * (1.5e-10 + 1.5e-12 * vectors));
}

}  // namespace mfss::bars
