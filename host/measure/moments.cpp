#include "host/measure/moments.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <stdexcept>

#include "host/base/errors.hpp"

namespace mfss {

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
