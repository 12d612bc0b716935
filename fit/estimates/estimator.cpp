#include "fit/estimates/estimator.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "fit/tables/few_samples.hpp"
#include "host/base/errors.hpp"

namespace mfss::fit {
namespace {

/// An exponent, and its derivatives with respect to the two means that it is made from.
struct Value {
  double value, by_first, by_second;
};

Value evaluate(const Observable& observable, Exponent exponent, double ratio, double first, double second) {
  const double scale = 1 / std::log(ratio);
  const bool typical = observable.average == Average::typical;
  const Value tau = typical ? Value{scale * first, scale, 0} : Value{scale * std::log(first), scale / first, 0};
  const Value alpha = typical ? Value{scale * second, 0, scale}
                              : Value{scale * second / first, -scale * second / first / first, scale / first};
  const double q = observable.q;
  switch (exponent) {
    case Exponent::alpha:
      return alpha;
    case Exponent::delta:
      return {tau.value - observable.dimension * (q - 1), tau.by_first, 0};
    case Exponent::tau:
      return tau;
    case Exponent::f:
      break;
  }
  return {q * alpha.value - tau.value, q * alpha.by_first - tau.by_first, q * alpha.by_second};
}

}  // namespace

const std::vector<std::string>& exponent_names() {
  static const std::vector<std::string> kNames{"alpha", "delta", "tau", "f"};
  return kNames;
}

const std::vector<std::string>& average_names() {
  static const std::vector<std::string> kNames{"ensemble", "typical"};
  return kNames;
}

std::vector<std::string> check(const Observable& observable) {
  const double q = observable.q;
  if (observable.exponent != Exponent::alpha && (q == 0 || (q == 1 && observable.exponent != Exponent::f))) {
    throw std::invalid_argument(fmt::format("{} at q = {} is constant by definition; use the exponent alpha at this q",
                                            name_of(observable.exponent), q));
  }
  if (observable.exponent == Exponent::alpha && q > 0 && q <= 0.5) {
    return {
        "for 0 < q ≤ 1/2 the critical value of alpha does not lie between its metallic and insulating limits, so a "
        "power series describes it badly; prefer delta at this q"};
  }
  return {};
}

double exponent_of(const Observable& observable, double ratio, double r, double s) {
  Observable ensemble = observable;  // of one state, the two averages are the same
  ensemble.average = Average::ensemble;
  return evaluate(ensemble, observable.exponent, ratio, r, s).value;
}

Estimator::Estimator(const Observable& observable, double disorder, double size, std::vector<double> boxes,
                     std::size_t groups)
    : observable_(observable),
      place_{.disorder = disorder, .size = size, .boxes = std::move(boxes)},
      mean_(2 * place_.boxes.size()),
      co_moment_(mean_.size() * mean_.size()),
      sample_(mean_.size()),
      change_(mean_.size()),
      largest_(place_.boxes.size()),
      group_sums_(groups, mean_) {}

void Estimator::add(std::span<const double> r, std::span<const double> s) {
  const std::size_t boxes = place_.boxes.size();
  const double share = static_cast<double>(boxes) / static_cast<double>(r.size());
  const bool typical = observable_.average == Average::typical;
  std::ranges::fill(sample_, 0.0);
  for (std::size_t i = 0; i < r.size(); ++i) {
    sample_[2 * (i % boxes)] += share * (typical ? std::log(r[i]) : r[i]);
    sample_[2 * (i % boxes) + 1] += share * (typical ? s[i] / r[i] : s[i]);
  }
  for (std::size_t box = 0; box < boxes; ++box) largest_[box] = std::max(largest_[box], sample_[2 * box]);
  if (!group_sums_.empty()) {
    std::vector<double>& sums = group_sums_[samples_ % group_sums_.size()];
    std::ranges::transform(sums, sample_, sums.begin(), std::plus());
  }

  // Welford's update, of the lower triangle.
  const auto n = static_cast<double>(++samples_);
  for (std::size_t i = 0; i < mean_.size(); ++i) {
    change_[i] = sample_[i] - mean_[i];
    mean_[i] += change_[i] / n;
    const double weighted = change_[i] * (n - 1) / n;
    for (std::size_t j = 0; j <= i; ++j) co_moment_[i * mean_.size() + j] += weighted * change_[j];
  }
}

std::optional<BadInput> Estimator::add_to(Table& table, Exponent exponent) const {
  const std::size_t boxes = place_.boxes.size();
  const auto n = static_cast<double>(samples_);
  std::vector<Value> values;
  values.reserve(boxes);
  for (std::size_t i = 0; i < boxes; ++i)
    values.push_back(evaluate(observable_, exponent, place_.boxes[i] / place_.size, mean_[2 * i], mean_[2 * i + 1]));
  const auto covariance = [&](std::size_t i, std::size_t j) {  // JᵀCJ
    double sum = 0;
    for (const std::size_t a : {2 * i, 2 * i + 1}) {
      for (const std::size_t b : {2 * j, 2 * j + 1}) {
        const double weight = (a % 2 == 0 ? values[i].by_first : values[i].by_second) *
                              (b % 2 == 0 ? values[j].by_first : values[j].by_second);
        if (weight != 0) sum += weight * co_moment_[std::max(a, b) * mean_.size() + std::min(a, b)];
      }
    }
    return sum / (n * (n - 1));
  };

  Block block = place_;
  block.correlation.assign(boxes * boxes, 1);
  double largest_share = 0;
  for (std::size_t i = 0; i < boxes; ++i) {
    block.values.push_back(values[i].value);
    block.errors.push_back(std::sqrt(std::max(covariance(i, i), 0.0)));
    if (!std::isfinite(values[i].value + covariance(i, i))) {
      return bad_input(
          "at {}, l = {} the moments for q = {} are not finite: a box is empty, or its power overflows; use "
          "larger boxes or a larger q",
          block.place(table.control()), block.boxes[i], observable_.q);
    }
    for (std::size_t j = 0; j < i; ++j) {
      const double scale = block.errors[i] * block.errors[j];
      block.correlation[i * boxes + j] = block.correlation[j * boxes + i] =
          scale > 0 ? std::clamp(covariance(i, j) / scale, -1.0, 1.0) : 0;
    }
    if (observable_.average == Average::ensemble)
      largest_share = std::max(largest_share, largest_[i] / (n * mean_[2 * i]));
  }

  if (n < enough_for_covariance(boxes)) {
    add_warning(table, "few_samples",
                fmt::format("too few samples for the covariance: {} for {} box size{} at {}", samples_, boxes,
                            boxes == 1 ? "" : "s", block.place(table.control())));
  }
  if (largest_share > 0.1 && largest_share > 10 / n) {
    add_warning(table, "dominant_samples",
                fmt::format("a few samples dominate the ensemble mean, so its error is unreliable (try larger "
                            "boxes or the typical average): one gives {:.0f}% at {}",
                            100 * largest_share, block.place(table.control())));
  }
  table.blocks.push_back(std::move(block));
  return std::nullopt;
}

std::size_t Estimator::groups() const { return std::min(group_sums_.size(), samples_); }

std::vector<double> Estimator::resampled(Exponent exponent, std::span<const std::uint8_t> weights) const {
  std::vector<double> sum(mean_.size());
  double count = 0;
  for (std::size_t group = 0; group < groups(); ++group) {
    const std::size_t members = (samples_ - group + group_sums_.size() - 1) / group_sums_.size();
    count += weights[group] * static_cast<double>(members);
    for (std::size_t i = 0; i < sum.size(); ++i) sum[i] += weights[group] * group_sums_[group][i];
  }
  std::vector<double> values(place_.boxes.size());
  for (std::size_t i = 0; i < values.size(); ++i)
    values[i] =
        evaluate(observable_, exponent, place_.boxes[i] / place_.size, sum[2 * i] / count, sum[2 * i + 1] / count)
            .value;
  return values;
}

}  // namespace mfss::fit
