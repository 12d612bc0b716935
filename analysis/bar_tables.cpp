#include "analysis/bar_tables.hpp"

#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

#include "analysis/origin.hpp"
#include "analysis/spacing_tables.hpp"
#include "fit/forms/judgement.hpp"
#include "fit/pooled/answer.hpp"
#include "host/base/errors.hpp"
#include "host/model/bar.hpp"
#include "host/text/warnings.hpp"

namespace mfss {
namespace {

/// With fewer bars an error is not known to a sixth, and χ² comes out over a tenth too large.
constexpr std::size_t kEnoughBars = 20;

/// In localisation lengths. A built-in bar may spend its own length on forgetting its start, and a user's a tenth.
constexpr double kShortestBar = 10, kShortestUsersBar = 40;

std::vector<int> numbers_in(const TableRequest& request) { return request.z.empty() ? std::vector{1} : request.z; }

/// The exponents of every bar, by width and control parameter.
using AllBars = std::map<GridPoint, std::vector<std::array<double, kKeptExponents>>>;

AllBars read_bars(const Store& store, const fit::Table& rows) {
  AllBars all;
  for (const double width : rows.sizes()) {
    store.read_records(bar_size(static_cast<int>(width)), [&](const SampleRecord& record) {
      const std::vector<double>& z = record.columns.at(kLyapunovColumn).values;
      std::copy_n(z.begin(), std::min(z.size(), kKeptExponents),
                  all[{static_cast<int>(width), record.disorder}].emplace_back().begin());
    });
  }
  return all;
}

/// Sets the means, their errors and their correlations.
void fill(fit::Block& block, const AllBars::mapped_type& bars, const std::vector<int>& numbers) {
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

void warn_of_start(fit::Table& table, const StoreModel& model, const AllBars::mapped_type& bars,
                   const std::string& place) {
  fit::Block ends{.values = {0, 0}, .errors = {0, 0}, .correlation = {1, 0, 0, 1}};
  fill(ends, bars, {1, kKeptExponents});
  const double shortest = (model.is_users() ? kShortestUsersBar : kShortestBar) / model.bar_length;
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
                     std::max(ends.values[0] * model.bar_length, 0.0)));
  } else if (ends.values[1] - ends.values[0] < shortest) {
    warn("whose exponents are all nearly equal");
  }
}

fit::Table table_of(const AllBars& all, StoreModel model, const fit::Table& rows, const std::vector<int>& numbers) {
  fit::Table table{.origin = rows.origin};
  std::size_t used = 0;
  for (fit::Block block : rows.blocks) {
    const AllBars::mapped_type& bars = all.at({static_cast<int>(block.size), block.disorder});
    const std::string place = block.place(model.control());
    if (bars.size() <= numbers.size()) {
      add_warning(table, "single_sample", "points with too few bars for an error are left out: " + place);
      continue;
    }
    fill(block, bars, numbers);
    if (!std::isfinite(block.values.back()))
      throw bad_input("{}: a bar at {} has fewer than {} channels", setting("exponent"), place, numbers.back());
    warn_of_start(table, model, bars, place);
    if (bars.size() < kEnoughBars)
      add_warning(table, "few_samples",
                  fmt::format("the scatter of {} bars gives only a rough error; raise slices for {}: {}", bars.size(),
                              kEnoughBars, place));
    used += bars.size();
    table.blocks.push_back(std::move(block));
  }
  if (table.blocks.empty()) throw std::invalid_argument("no point has the bars that an error bar needs");
  model.states = 0;
  if (model.is_users()) model.name = model.bar_name;
  describe_origin(table, model, used);
  condense_warnings(table);
  return table;
}

std::map<GridPoint, std::uint64_t> stored_bars(const Store& store) {
  static_cast<void>(store.intact_model());
  std::map<GridPoint, std::uint64_t> bars = of_one_kind(counts_in(store), true);
  if (bars.empty())
    throw bad_input("{}: {} holds no bars; add [[bars]] to its campaign", setting("quantity"), store.folder().string());
  return bars;
}

bool holds(const fit::Estimate& interval, double value) { return interval.low <= value && value <= interval.high; }

}  // namespace

bool is_of_bars(const TableRequest& request, bool has_lattices) {
  return request.quantity ? request.quantity == Quantity::lyapunov : !has_lattices || !request.z.empty();
}

std::map<GridPoint, std::uint64_t> of_one_kind(const std::map<GridPoint, std::uint64_t>& all, bool bars) {
  std::map<GridPoint, std::uint64_t> counts;
  for (const auto& [point, count] : all) {
    if (is_bar(point.size) == bars) counts[{side_of(point.size), point.disorder}] = count;
  }
  return counts;
}

std::map<GridPoint, std::uint64_t> counts_in(const Store& store) {
  std::map<GridPoint, std::uint64_t> counts;
  for (const auto& [point, indices] : store.all_samples()) counts[point] = indices.size();
  return counts;
}

fit::Table bar_layout(const std::map<GridPoint, std::uint64_t>& bars, const TableRequest& request) {
  const fit::Selection& chosen = request.selection;
  refuse_options_of_moments(request, "bars");
  if (bars.empty()) throw bad_input("{}: there are no [[bars]]", setting("quantity"));
  const std::vector<int> numbers = numbers_in(request);
  if (numbers != std::vector{1, 2} &&
      (numbers.size() > 1 || numbers[0] < 1 || std::cmp_greater(numbers[0], kKeptExponents)))
    throw bad_input("{} must be one of z1 to z4, or z1,z2", setting("exponent"));
  fit::Table all{.origin = {{"quantity", "lyapunov"}, {"exponent", fmt::format("z{}", fmt::join(numbers, ",z"))}}};
  for (const auto& [point, count] : bars) {
    all.blocks.push_back(numbers.size() == 1
                             ? fit::Block{point.disorder, 1.0 * point.size, {}, {1}, {1}, {1}}
                             : fit::Block{point.disorder, 1.0 * point.size, {1, 2}, {1, 1}, {1, 1}, {1, 0, 0, 1}});
  }
  return fit::select(all, chosen);
}

fit::Table bar_table(const Store& store, const TableRequest& request) {
  const fit::Table rows = bar_layout(stored_bars(store), request);
  return table_of(read_bars(store, rows), *store.model(), rows, numbers_in(request));
}

fit::Table one_or_both(const fit::Table& both, const fit::FitOptions& options) {
  const fit::Table first = fit::first_exponent_of(both);
  const auto answer_for = [&](const fit::Table& table) {
    return fit::find_answer(fit::with_errors_scaled(table, options.error_scale.value_or(1)), options);
  };
  const fit::Answer alone = answer_for(first);
  const fit::Answer together = answer_for(both);
  // z₂ drifts more than z₁. It may narrow the intervals of z₁ alone, but not move the results out of them.
  const auto agrees = [&](const char* name) {
    return holds(alone.refits.estimates.at(name), together.refits.estimates.at(name).value);
  };
  return !together.problem && agrees("Wc") && agrees("nu") ? both : first;
}

FittedTable fit_bars(const Store& store, const FitRequest& request) {
  const std::map<GridPoint, std::uint64_t> bars = stored_bars(store);
  const fit::Table rows = bar_layout(bars, request.table);
  const AllBars all = read_bars(store, rows);
  const fit::Table table = table_of(all, *store.model(), rows, numbers_in(request.table));
  fit::check_supported(table, request.options);
  const auto has_second = [](const AllBars::value_type& point) {
    // Twins, as from Kramers pairs that were not declared, say nothing new. At a transition z₂ is a half above z₁.
    constexpr double kLeastGap = 0.05;
    fit::Block both{.values = {0, 0}, .errors = {0, 0}, .correlation = {1, 0, 0, 1}};
    fill(both, point.second, {1, 2});
    return point.first.size > 2 && point.second.size() >= kEnoughBars &&
           both.values[1] > (1 + kLeastGap) * both.values[0];
  };
  const bool may_add = request.table.z.empty() && !request.options.orders && !request.options.prefactor &&
                       table.sizes().size() >= fit::kSizesForIrrelevant && std::ranges::all_of(all, has_second);
  if (!may_add) return {table, fit::fit(table, request.options)};
  TableRequest both = request.table;
  both.z = {1, 2};
  const fit::Table chosen = one_or_both(table_of(all, *store.model(), bar_layout(bars, both), both.z), request.options);
  FittedTable made{chosen, fit::fit(chosen, request.options)};
  made.fit.choices.exponent = chosen.origin_of("exponent");
  return made;
}

}  // namespace mfss
