#include <algorithm>
#include <cmath>
#include <numeric>

#include "host/bars/equations.hpp"
#include "host/bars/exponents.hpp"
#include "host/base/errors.hpp"

namespace mfss::bars {
namespace {

/// Each is coupled only to its two neighbours.
struct Slices {
  std::vector<int> rows;    ///< of the matrix that connect its two ends, by rising x
  std::vector<int> places;  ///< for each row of the matrix, where it stands in `rows`; −1 for the others
  std::vector<int> starts;  ///< of each slice in `rows`, and the end of the last
  std::vector<double> x;    ///< at each of those
};

/// Calls `visit(row, column)` for each pair of rows that are coupled. A stored zero is no hop.
template <typename Visit>
void for_each_hop(const SparseHamiltonian& matrix, const Visit& visit) {
  const HoppingPattern& pattern = *matrix.pattern;
  for (int row = 0; row < matrix.rows(); ++row) {
    for (int entry = pattern.starts[row]; entry < pattern.starts[row + 1]; ++entry) {
      if (pattern.columns[entry] < row && matrix.hop(entry) != 0.0) visit(pattern.columns[entry], row);
    }
  }
}

double median_of(std::vector<double> values) {
  if (values.empty()) return 0;
  std::ranges::nth_element(values, values.begin() + std::ssize(values) / 2);
  return values[values.size() / 2];
}

/// The longest step along x.
double checked_reach(const SparseHamiltonian& matrix, const std::vector<double>& x) {
  // A slice is as thick as the longest hop, and its cost grows as the cube of that.
  constexpr double kMostSteps = 4;
  std::vector<double> steps;
  double longest = 0;
  std::pair<int, int> ends;
  for_each_hop(matrix, [&](int a, int b) {
    const double step = std::abs(x[a] - x[b]);
    if (step == 0) return;
    steps.push_back(step);

    if (step > longest) std::tie(longest, ends) = std::pair(step, std::pair(a, b));
  });
  if (const double limit = kMostSteps * std::max(1.0, median_of(std::move(steps))); longest > limit) {
    throw bad_input(
        "the hop between rows {} and {} reaches too far, from x = {} to x = {}; the limit is {} along the first axis, "
        "along which a bar must be open",
        ends.first, ends.second, x[ends.first], x[ends.second], limit);
  }

  return longest;
}

/// The rows of the clusters that have some in both ends, which are as thick as `reach`.
std::vector<int> spanning_rows(const SparseHamiltonian& matrix, const std::vector<double>& x, double reach) {
  JoinedSets clusters(x.size());
  const auto root = [&](int row) { return clusters.root_of(row); };
  for_each_hop(matrix, [&](int a, int b) { clusters.join(a, b); });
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
  const double reach = 0.999 * checked_reach(matrix, x);
  slices.rows = spanning_rows(matrix, x, reach);
  const auto x_of = [&](int row) { return x[row]; };
  if (!std::ranges::is_sorted(slices.rows, {}, x_of)) std::ranges::stable_sort(slices.rows, {}, x_of);
  const auto count = static_cast<int>(slices.rows.size());
  for (int place = 0; place < count; ++place) slices.places[slices.rows[place]] = place;

  std::vector<int> farthest(count);
  for_each_hop(matrix, [&](int a, int b) {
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
  slices.x.push_back(x[slices.rows[std::min(slices.starts.back(), count - 1)]]);
  return slices;
}

/// All of it as one cell, and its values.
std::pair<BarCell, std::vector<double>> as_one_cell(const SparseHamiltonian& matrix, const Slices& slices,
                                                    double energy) {
  BarCell cell{.slice_ends = {slices.starts.begin() + 1, slices.starts.end()}};
  for (const double x : std::span(slices.x).subspan(1)) cell.slice_x.push_back(x - slices.x[0]);
  std::vector<double> values;
  const auto add = [&](int column, ComplexNumber value) {
    cell.columns.push_back(column);
    cell.is_used.push_back(value != 0.0);
    values.push_back(value.real());
    if (matrix.is_complex()) values.push_back(value.imag());
  };
  std::vector<std::pair<int, int>> later;
  for (const int row : slices.rows) {
    later.clear();
    for (int entry = matrix.pattern->starts[row]; entry < matrix.pattern->starts[row + 1]; ++entry) {
      const int column = slices.places[matrix.pattern->columns[entry]];
      if (column > slices.places[row] && matrix.hop(entry) != 0.0) later.emplace_back(column, entry);
    }
    std::ranges::sort(later);
    add(slices.places[row], matrix.diagonal[row] - energy);
    for (const auto& [column, entry] : later) add(column, matrix.hop(entry));
    cell.starts.push_back(static_cast<int>(cell.columns.size()));
  }
  return {std::move(cell), std::move(values)};
}

/// The cell of so many slices, if the whole repeats it from its second slice on. The first may be cut otherwise.
std::optional<BarCell> repeated_cell(const BarCell& whole, std::size_t slices, std::size_t cells) {
  const int first = whole.slice_ends[0];
  const int rows = whole.slice_ends[slices] - first;
  const int first_entry = whole.starts[first];
  const int entries = whole.starts[first + rows] - first_entry;
  const int end = whole.slice_ends[cells * slices];
  if (std::cmp_not_equal(end - first, cells * rows)) return std::nullopt;
  for (int row = first + rows; row <= end; ++row) {
    if (whole.starts[row] != whole.starts[row - rows] + entries) return std::nullopt;
  }
  BarCell cell{.is_used = std::vector<bool>(entries)};
  for (int entry = first_entry, own = 0; entry < whole.starts[end]; ++entry, own = own + 1 == entries ? 0 : own + 1) {
    if (entry >= first_entry + entries && whole.columns[entry] != whole.columns[entry - entries] + rows)
      return std::nullopt;
    if (whole.is_used[entry]) cell.is_used[own] = true;
  }
  for (int row = 1; row <= rows; ++row) cell.starts.push_back(whole.starts[first + row] - first_entry);
  for (int entry = 0; entry < entries; ++entry) cell.columns.push_back(whole.columns[first_entry + entry] - first);
  const double slice_length = (whole.slice_x[cells * slices] - whole.slice_x[0]) / static_cast<double>(cells * slices);
  for (std::size_t slice = 1; slice <= slices; ++slice) {
    cell.slice_ends.push_back(whole.slice_ends[slice] - first);
    cell.slice_x.push_back(static_cast<double>(slice) * slice_length);
  }
  return cell;
}

}  // namespace

SparseBar sparse_bar_of(const Sample& sample, double energy) {
  constexpr int kWidest = 8192;              // its elimination takes up to 26 GB, and each slice a minute
  constexpr std::size_t kLongestPeriod = 8;  // diamond has four slices
  constexpr std::size_t kFewestCells = 32;   // a few are lost at the start
  const Slices slices = cut_into_slices(sample);
  for (std::size_t i = 1; i < slices.starts.size(); ++i) {
    if (const int rows = slices.starts[i] - slices.starts[i - 1]; rows > kWidest)
      throw bad_input("a slice has {} rows, and the limit is {}; the bar must be long along its first axis", rows,
                      kWidest);
  }
  auto [whole, all_values] = as_one_cell(sample.hamiltonian, slices, energy);
  SparseBar bar{.parts = sample.hamiltonian.is_complex() ? 2 : 1, .cells = 1, .first_x = slices.x[0]};
  std::size_t first_entry = 0;
  for (std::size_t period = 1; period <= kLongestPeriod && bar.cells == 1; ++period) {
    const std::size_t cells = (whole.slice_ends.size() - 1) / period;
    std::optional<BarCell> cell = cells < kFewestCells ? std::nullopt : repeated_cell(whole, period, cells);
    if (!cell) continue;
    std::tie(bar.cell, bar.cells, bar.first_x, first_entry) =
        std::tuple(std::move(*cell), cells, slices.x[1], whole.starts[whole.slice_ends[0]]);
  }
  if (bar.cells == 1) bar.cell = std::move(whole);
  bar.draw = [values = std::make_shared<const std::vector<double>>(std::move(all_values)),
              first = first_entry * bar.parts, length = bar.cell.columns.size() * bar.parts](
                 std::int64_t cell, double* to) { std::copy_n(values->data() + first + cell * length, length, to); };
  return bar;
}

}  // namespace mfss::bars
