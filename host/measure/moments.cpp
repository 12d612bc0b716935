#include "host/measure/moments.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <stdexcept>

#include "host/base/errors.hpp"

namespace mfss {

double bins_per_log(int size, int box) { return 1 / (kAlphaStep * std::log(static_cast<double>(box) / size)); }

std::size_t most_bins(int size, int box) {
  return static_cast<std::size_t>(std::log(std::numeric_limits<double>::denorm_min()) * bins_per_log(size, box)) + 2;
}

Histogram trimmed_histogram(int box, std::span<const std::uint32_t> counts) {
  while (!counts.empty() && counts.back() == 0) counts = counts.first(counts.size() - 1);
  return {box, {counts.begin(), counts.end()}};
}

std::vector<double> checked_lambdas(std::string_view label, std::vector<double> lambdas) {
  for (double& lambda : lambdas) {
    const double across = std::round(1 / lambda);
    if (!(across >= 2 && across <= 1e9 && std::abs(lambda * across - 1) < 1e-9)) {
      throw bad_input(R"({}: {} fits no lattice; λ is one over a whole number from 2 up, such as 0.1 or "1/15")",
                      labelled(label), lambda);
    }
    lambda = 1 / across;
  }
  std::ranges::sort(lambdas);
  lambdas.erase(std::ranges::unique(lambdas).begin(), lambdas.end());
  return lambdas;
}

std::vector<int> boxes_for(int size, std::span<const double> lambdas) {
  std::vector<int> boxes;
  for (const double lambda : lambdas) {
    if (const auto across = static_cast<int>(std::lround(1 / lambda)); size % across == 0)
      boxes.push_back(size / across);
  }
  return boxes;
}

std::vector<double> default_q() {
  std::vector<double> q;
  for (int quarters = -4; quarters <= 8; ++quarters) q.push_back(quarters / 4.0);
  return q;
}

std::vector<double> checked_q(std::string_view label, std::vector<double> q) {
  if (q.empty() || q.size() > kMostQ) {
    throw bad_input("{}: {} values are given; it takes 1 to {}", labelled(label), q.size(), kMostQ);
  }
  for (double& value : q) {
    if (!(std::abs(value) <= kLargestQ)) {
      throw bad_input("{}: {} is out of range; |q| ≤ {} is the limit", labelled(label), value, kLargestQ);
    }
    value += 0.0;  // −0 becomes 0
  }
  std::ranges::sort(q);
  if (const auto twice = std::ranges::adjacent_find(q); twice != q.end()) {
    throw bad_input("{}: {} is given twice; each q may stand once", labelled(label), *twice);
  }
  return q;
}

std::vector<int> box_sizes(int size) {
  std::vector<int> boxes;
  for (int box = 1; box <= size / box && box < size; ++box) {
    if (size % box != 0) continue;
    boxes.push_back(box);
    if (box > 1 && box != size / box) boxes.push_back(size / box);
  }
  std::ranges::sort(boxes);
  return boxes;
}

MomentPlan::MomentPlan(int lattice_size, std::vector<double> q_values, int dimensions, std::vector<int> with_histograms)
    : size(lattice_size),
      q(std::move(q_values)),
      boxes(box_sizes(size)),
      source(boxes.size()),
      dimension(dimensions),
      histogram_boxes(std::move(with_histograms)) {
  for (std::size_t i = 1; i < boxes.size(); ++i) {
    for (std::size_t j = 0; j < i; ++j) {
      if (boxes[i] % boxes[j] == 0) source[i] = static_cast<int>(j);
    }
  }
  const auto add_chain = [&](int first, int end, int direction) {
    double reached = 0;
    for (int i = first; i != end; i += direction) {
      const bool same = i != first && std::abs(reached + powers.back().step - q[i]) < 1e-14;
      const double step = same ? powers.back().step : q[i] - reached;
      powers.push_back({.q_index = i, .step = step, .restarts = i == first, .new_step = !same});
      reached += step;
    }
  };
  const auto negative = static_cast<int>(std::ranges::lower_bound(q, 0.0) - q.begin());
  add_chain(negative, static_cast<int>(q.size()), 1);
  add_chain(negative - 1, -1, -1);
}

void add_empty_boxes(double q, double count, double& r, double& s) {
  constexpr double kInfinity = std::numeric_limits<double>::infinity();
  if (count == 0 || q > 0) return;
  r = q == 0 ? r + count : kInfinity;
  s = -kInfinity;
}

}  // namespace mfss
