#include "analysis/spacing_tables.hpp"

#include <algorithm>
#include <cmath>

#include "analysis/band_edge.hpp"
#include "analysis/origin.hpp"
#include "host/base/errors.hpp"
#include "host/text/warnings.hpp"

namespace mfss {
namespace {

constexpr int kLevelsOfRatio = 3;

/// Nothing if there are too few levels.
std::optional<double> mean_ratio(std::span<const double> energies, bool may_have_twins) {
  // Of the window. Twins differ by rounding, and two other levels come this close once in a million spacings.
  constexpr double kSameLevel = 1e-8;
  std::vector levels(energies.begin(), energies.end());
  std::ranges::sort(levels);
  const double least = may_have_twins ? kSameLevel * (levels.back() - levels.front()) : 0;
  levels.erase(std::ranges::unique(levels, [&](double a, double b) { return std::abs(b - a) <= least; }).begin(),
               levels.end());
  if (std::ssize(levels) < kLevelsOfRatio) return std::nullopt;
  double sum = 0;
  for (std::size_t i = 2; i < levels.size(); ++i) {
    const auto [smaller, larger] = std::minmax({levels[i] - levels[i - 1], levels[i - 1] - levels[i - 2]});
    sum += smaller / larger;
  }
  return sum / static_cast<double>(levels.size() - 2);
}

struct RatioSums {
  double count = 0, sum = 0, sum_of_squares = 0;
};

}  // namespace

FitRequest suited_to(const StoreModel& model, FitRequest request) {
  TableRequest& table = request.table;
  table.has_only_single_rows = model.is_graph();
  const bool names_nothing = !table.quantity && !table.exponent && !table.q && !table.average &&
                             !table.selection.lambda_max && !request.each && !request.options.constraints.holds("Wc");
  if (model.is_graph() && model.states >= kLevelsOfRatio && model.bar_length == 0 && names_nothing)
    table.quantity = Quantity::spacing_ratio;
  return request;
}

void refuse_options_of_moments(const TableRequest& request, const std::string& these) {
  const fit::Selection& chosen = request.selection;
  for (const auto& [name, is_given] : {std::pair("exponent", request.exponent.has_value()),
                                       {"q", request.q.has_value()},
                                       {"average", request.average.has_value()},
                                       {"lambda", chosen.lambda.has_value()},
                                       {"lambda-max", chosen.lambda_max.has_value()},
                                       {"box-min", chosen.box_min.has_value()}}) {
    if (is_given) throw bad_input("{} is for the moments of states, and these are {}", setting(name), these);
  }
}

void require_levels(const StoreModel& model) {
  if (model.name == kImported)
    throw bad_input("{}: imported states have no levels that are known to follow each other", setting("quantity"));
  if (model.states < kLevelsOfRatio) {
    throw bad_input(
        "{}: a ratio of spacings takes three levels, and a sample has {}; set states = 16 under [measure], in a new "
        "folder",
        setting("quantity"), model.states);
  }
}

fit::Table spacing_layout(const std::map<GridPoint, std::uint64_t>& samples, const TableRequest& request) {
  refuse_options_of_moments(request, "spacings of levels");
  fit::Table all{.origin = {{"quantity", "spacing-ratio"}}};
  for (const auto& [point, count] : samples)
    all.blocks.push_back({point.disorder, 1.0 * point.size, {}, {1}, {1}, {1}});
  return fit::select(all, request.selection);
}

fit::Table spacing_table(const Store& store, const TableRequest& request) {
  StoreModel model = store.intact_model();
  require_levels(model);
  std::map<GridPoint, std::uint64_t> counts;
  for (const auto& [point, indices] : store.samples()) counts[point] = indices.size();
  fit::Table table = spacing_layout(counts, request);
  std::map<GridPoint, RatioSums> sums;
  std::map<GridPoint, double> beyond_band;
  for (const double each : table.sizes()) {
    const auto size = static_cast<int>(each);
    beyond_band.merge(points_beyond_band(store, size));
    store.read_energies(size, [&](double control, std::span<const double> energies) {
      RatioSums& own = sums[{size, control}];
      // A user's model may have Kramers pairs, or two spins that do not mix, without saying so.
      if (const auto ratio = mean_ratio(energies, model.is_users()))
        own = {own.count + 1, own.sum + *ratio, own.sum_of_squares + *ratio * *ratio};
    });
  }
  std::set<GridPoint> used;
  double samples = 0;
  for (fit::Block block : std::exchange(table.blocks, {})) {
    const GridPoint point{static_cast<int>(block.size), block.disorder};
    const auto [count, sum, sum_of_squares] = sums.at(point);
    if (count < 2) {
      add_warning(table, "single_sample",
                  "points without two samples of three different levels are left out: " + block.place(model.control()));
      continue;
    }
    if (beyond_band.contains(point) && warn_of_band_edge(table, model, beyond_band.at(point), block)) continue;
    block.values[0] = sum / count;
    block.errors[0] = std::sqrt(std::max(sum_of_squares - sum * sum / count, 0.0) / (count - 1) / count);
    table.blocks.push_back(std::move(block));
    used.insert(point);
    samples += count;
  }
  if (table.blocks.empty())
    throw std::invalid_argument("no point within the band has two samples of three different levels");
  add_doubts(table, store, [&](GridPoint point) { return used.contains(point); });
  model.bar_length = 0;  // these rows are of no bars
  describe_origin(table, model, static_cast<std::size_t>(samples));
  if (!model.is_users() || model.symmetry != Symmetry::orthogonal)
    table.origin.emplace_back("symmetry", name_of(model.symmetry));
  condense_warnings(table);
  return table;
}

}  // namespace mfss
