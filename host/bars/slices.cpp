#include <algorithm>
#include <cmath>
#include <numeric>

#include "host/bars/green_bar.hpp"
#include "host/base/errors.hpp"

namespace mfss::bars {
namespace {

/// Calls `visit(row, column, |hop|)` for each pair of rows that are coupled. A stored zero is no hop.
template <typename Visit>
void for_each_hop(const SparseHamiltonian& matrix, const Visit& visit) {
  const HoppingPattern& pattern = *matrix.pattern;
  for (int row = 0; row < matrix.rows(); ++row) {
    for (int entry = pattern.starts[row]; entry < pattern.starts[row + 1]; ++entry) {
      const ComplexNumber hop = matrix.hop(entry);
      if (pattern.columns[entry] < row && hop != 0.0)
        visit(pattern.columns[entry], row, std::max(std::abs(hop.real()), std::abs(hop.imag())));
    }
  }
}

double median_of(std::vector<double> values) {
  if (values.empty()) return 0;
  std::ranges::nth_element(values, values.begin() + std::ssize(values) / 2);
  return values[values.size() / 2];
}

/// Sets the typical hop, and gives the longest step along x.
double checked_reach(const SparseHamiltonian& matrix, const std::vector<double>& x, double& typical_hop) {
  // A slice is as thick as the longest hop, and its cost grows as the cube of that.
  constexpr double kMostSteps = 4;
  std::vector<double> steps, sizes;
  double longest = 0;
  std::pair<int, int> ends;
  for_each_hop(matrix, [&](int a, int b, double size) {
    const double step = std::abs(x[a] - x[b]);
    if (step == 0) return;
    steps.push_back(step);
    sizes.push_back(size);
    if (step > longest) std::tie(longest, ends) = std::pair(step, std::pair(a, b));
  });
  if (const double limit = kMostSteps * std::max(1.0, median_of(std::move(steps))); longest > limit) {
    throw bad_input(
        "the hop between rows {} and {} reaches too far, from x = {} to x = {}; the limit is {} along the first axis, "
        "along which a bar must be open",
        ends.first, ends.second, x[ends.first], x[ends.second], limit);
  }
  typical_hop = median_of(std::move(sizes));
  return longest;
}

/// The rows of the clusters that have some in both ends, which are as thick as `reach`.
std::vector<int> spanning_rows(const SparseHamiltonian& matrix, const std::vector<double>& x, double reach) {
  std::vector<int> parent(x.size());
  std::iota(parent.begin(), parent.end(), 0);
  const auto root = [&](int row) {
    while (parent[row] != row) row = parent[row] = parent[parent[row]];
    return row;
  };
  for_each_hop(matrix, [&](int a, int b, double /*size*/) { parent[root(b)] = root(a); });
  std::vector<double> lowest = x, highest = x;
  for (int row = 0; row < matrix.rows(); ++row) {
    lowest[root(row)] = std::min(lowest[root(row)], x[row]);
    highest[root(row)] = std::max(highest[root(row)], x[row]);
  }
  const auto [first, last] = std::ranges::minmax(x);
  std::vector<int> rows;
  double reached = first;
  for (int row = 0; row < matrix.rows(); ++row) {
    if (lowest[root(row)] >= first + reach) continue;
    reached = std::max(reached, x[row]);
    if (highest[root(row)] > last - reach) rows.push_back(row);
  }
  if (rows.empty()) {
    throw bad_input(
        "the bar falls in two: no hops lead from its start, at x = {}, beyond x = {}, and it ends at x = {}", first,
        reached, last);
  }
  return rows;
}

}  // namespace

Slices cut_into_slices(const Sample& sample) {
  const SparseHamiltonian& matrix = sample.hamiltonian;
  if (sample.positions.dimension < 1 || matrix.rows() == 0) throw bad_input("a bar needs a position for each row");
  std::vector<double> x(matrix.rows());
  for (int row = 0; row < matrix.rows(); ++row) {
    x[row] = sample.positions.of(row, 0);
    if (!std::isfinite(x[row])) throw bad_input("the position of row {} is {}, which is not finite", row, x[row]);
  }
  Slices slices{.places = std::vector(x.size(), -1)};
  // A little less, so that a layer whose x is rounded still counts as the next one.
  const double reach = 0.999 * checked_reach(matrix, x, slices.typical_hop);
  slices.rows = spanning_rows(matrix, x, reach);
  const auto x_of = [&](int row) { return x[row]; };
  if (!std::ranges::is_sorted(slices.rows, {}, x_of)) std::ranges::stable_sort(slices.rows, {}, x_of);
  const auto count = static_cast<int>(slices.rows.size());
  for (int place = 0; place < count; ++place) slices.places[slices.rows[place]] = place;

  std::vector<int> farthest(count);
  for_each_hop(matrix, [&](int a, int b, double /*size*/) {
    const auto [near, far] = std::minmax(slices.places[a], slices.places[b]);
    if (near >= 0) farthest[near] = std::max(farthest[near], far);
  });
  const double last = x[slices.rows.back()];
  int end = static_cast<int>(std::ranges::lower_bound(slices.rows, x[slices.rows[0]] + reach, {}, x_of) -
                             slices.rows.begin());
  slices.starts = {0};
  // What is left at the far end may be a part of a slice, which would narrow the bar.
  for (int start = 0; start < end && x[slices.rows[start]] < last - reach;) {
    slices.x.push_back(x[slices.rows[start]]);
    slices.starts.push_back(end);
    const int next = 1 + *std::max_element(farthest.begin() + start, farthest.begin() + end);
    start = std::exchange(end, next);
  }
  if (slices.x.size() < 2)
    throw bad_input("the bar is too short: its first axis, from x = {} to {}, is hardly longer than a hop",
                    x[slices.rows[0]], last);
  return slices;
}

}  // namespace mfss::bars
