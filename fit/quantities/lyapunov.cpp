// The Lyapunov exponents of bars: the means of z = γL, with errors from the scatter between bars.
#include <algorithm>
#include <cmath>
#include <utility>

#include "fit/quantities/multiplets.hpp"
#include "fit/quantities/quantity.hpp"
#include "fit/tables/few_samples.hpp"
#include "host/model/own_model.hpp"

namespace mfss {
namespace {

constexpr const char* kLyapunov = "lyapunov";

/// In localisation lengths. A bar may spend its own length on forgetting its start, but one from a function only a
/// tenth.
constexpr double kShortestBar = 10, kShortestUsersBar = 40;

std::vector<int> numbers_in(const TableRequest& request) { return request.z.empty() ? std::vector{1} : request.z; }
/// The exponents of every bar, by width and control parameter.
using AllBars = std::map<Point, BarsOfPoint>;

/// Sets the means, their errors and their correlations.
void fill(fit::Block& block, const BarsOfPoint& bars, const std::vector<int>& numbers) {
  const auto count = static_cast<double>(bars.size());
  const std::size_t rows = numbers.size();
  const auto mean = [&](const auto& of_bar) {
    double sum = 0;
    for (const auto& z : bars) sum += of_bar(z);
    return sum / count;
  };
  for (std::size_t i = 0; i < rows; ++i) block.values[i] = mean([&](const auto& z) { return z.at(numbers[i] - 1); });
  const auto covariance = [&](std::size_t i, std::size_t j) {
    return mean([&](const auto& z) {
             return (z[numbers[i] - 1] - block.values[i]) * (z[numbers[j] - 1] - block.values[j]);
           }) /
           (count - 1);
  };
  for (std::size_t i = 0; i < rows; ++i) {
    block.errors[i] = std::sqrt(covariance(i, i));
    for (std::size_t j = 0; j < i; ++j)
      block.correlation[i * rows + j] = block.correlation[j * rows + i] =
          covariance(i, j) / (block.errors[i] * block.errors[j]);
  }
}

void warn_of_start(fit::Table& table, const Study& study, const BarsOfPoint& bars, const std::string& place) {
  fit::Block ends{.values = {0, 0}, .errors = {0, 0}, .correlation = {1, 0, 0, 1}};
  fill(ends, bars, {1, kKeptExponents});
  const double shortest =
      (study.model->as<OwnModel>() == nullptr ? kShortestBar : kShortestUsersBar) / *study.bar_length;
  const auto warn = [&](const std::string& bars_that) {
    add_warning(
        table, "short_bars",
        fmt::format(
            "bars {} remember their start, so z is off beyond its error; raise bar_length under [measure], in a "
            "new folder, or leave the point out: {}",
            bars_that, place));
  };
  if (ends.values[0] < shortest) {
    warn(fmt::format("that are only {:.2g} localisation lengths long",
                     std::max(ends.values[0] * *study.bar_length, 0.0)));
  } else if (ends.values[1] - ends.values[0] < shortest) {
    warn("whose exponents are all nearly equal");
  }
}

AllBars read_bars(const Store& store, const std::vector<double>& widths) {
  AllBars all;
  for (const double width : widths) {
    for (auto& [control, bars] : distinct_exponents(store, static_cast<int>(width)))
      all[{static_cast<int>(width), control, SampleKind::bar}] = std::move(bars);
  }
  return all;
}

Layout bar_layout(const Study& /*study*/, const Counts& bars, const TableRequest& request) {
  Layout rows = plain_layout(kLyapunov, bars, request);
  if (bars.empty()) throw bad_input("{}: there are no [[bars]]", setting("quantity"));
  const std::vector<int> numbers = numbers_in(request);
  if (numbers != std::vector{1, 2} &&
      (numbers.size() > 1 || numbers[0] < 1 || std::cmp_greater(numbers[0], kKeptExponents)))
    throw bad_input("{} must be one of z1 to z4, or z1,z2", setting("exponent"));
  rows.all.origin.emplace_back("exponent", fmt::format("z{}", fmt::join(numbers, ",z")));
  for (fit::Block& block : rows.all.blocks) {
    if (numbers.size() == 2) block = {block.disorder, block.size, {1, 2}, {1, 1}, {1, 1}, {1, 0, 0, 1}};
  }
  return rows;
}

OrRefusal<fit::Table> bar_table(const Store& store, const TableRequest& request) {
  const Study& study = store.intact_study();
  if (!study.bar_length)
    return bad_input("{}: {} holds no bars; add [[bars]] to its campaign", setting("quantity"),
                     store.folder().string());
  fit::Table table = *layout(study, store.counts(SampleKind::bar), request);
  const AllBars all = read_bars(store, table.sizes());
  const std::vector<int> numbers = numbers_in(request);
  std::size_t used = 0;
  std::vector<double> counts;
  for (fit::Block block : std::exchange(table.blocks, {})) {
    const BarsOfPoint& bars = all.at(point_of(block, SampleKind::bar));
    const std::string place = block.place(study.control());
    if (bars.size() <= numbers.size()) {
      add_warning(table, "single_sample", "points with too few bars for an error are left out: " + place);
      continue;
    }
    if (std::isnan(bars[0][0])) {
      add_warning(table, "short_bars",
                  "points are left out whose bars are too short to tell z₁ from the next exponent; raise bar_length "
                  "under [measure], in a new folder: " +
                      place);
      continue;
    }
    fill(block, bars, numbers);
    if (!std::isfinite(block.values.back()))
      return bad_input("{}: a bar at {} has fewer than {} channels that it can tell apart", setting("exponent"), place,
                       numbers.back());
    warn_of_start(table, study, bars, place);
    if (bars.size() < fit::kFewestBars)
      add_warning(
          table, "few_samples",
          fmt::format("points with {} bars take their errors partly from their neighbours; raise slices for {}: {}",
                      bars.size(), fit::kFewestBars, place));
    used += bars.size();
    counts.push_back(static_cast<double>(bars.size()));
    table.blocks.push_back(std::move(block));
  }
  if (table.blocks.empty())
    return bad_input("no point has the bars that an error bar needs{}",
                     table.warnings.empty() ? "" : "; " + table.warnings.back().text);
  fit::borrow_scatter(table, counts);
  describe_origin(table, study, SampleKind::bar, used);
  condense(table.warnings);
  return table;
}

}  // namespace

Quantity::Definition lyapunov_exponents() { return {kLyapunov, SampleKind::bar, bar_layout, bar_table}; }

bool has_second_exponent(const Store& store, const std::vector<double>& sizes) {
  return std::ranges::all_of(read_bars(store, sizes), [](const AllBars::value_type& point) {
    // Twins, as from Kramers pairs that were not declared, say nothing new. At a transition z₂ is a half above z₁.
    constexpr double kLeastGap = 0.05;
    fit::Block both{.values = {0, 0}, .errors = {0, 0}, .correlation = {1, 0, 0, 1}};
    fill(both, point.second, {1, 2});
    return point.first.size > 2 && point.second.size() >= fit::kEnoughSamples &&
           both.values[1] > (1 + kLeastGap) * both.values[0];
  });
}

}  // namespace mfss
