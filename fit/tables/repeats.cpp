#include "fit/tables/repeats.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <boost/math/special_functions/gamma.hpp>
#include <cmath>
#include <map>
#include <set>

#include "host/base/errors.hpp"
#include "host/text/words.hpp"

namespace mfss::fit {
namespace {

class WeightedMean {
 public:
  void add(double value, double error) {
    weight_ += 1 / (error * error);
    sum_ += value / (error * error);
  }
  [[nodiscard]] double value() const { return sum_ / weight_; }
  [[nodiscard]] double error() const { return 1 / std::sqrt(weight_); }

 private:
  double weight_ = 0, sum_ = 0;
};

double standard_deviation(std::span<const Row> rows) {
  WeightedMean mean;
  for (const Row& row : rows) mean.add(row.value, 1);
  double squares = 0;
  for (const Row& row : rows) squares += std::pow(row.value - mean.value(), 2);
  return std::sqrt(squares / static_cast<double>(rows.size() - 1));
}

/// How far the groups that one column makes lie apart, summed over the points.
struct Grouping {
  void add(std::span<const Row> point) {
    const double scatter = standard_deviation(point);  // is the error of a single sample
    if (!(scatter > 0)) return;
    WeightedMean all;
    std::map<std::string, WeightedMean> groups;
    for (const Row& row : point) {
      all.add(row.value, row.error.value_or(scatter));
      groups[row.file->label(row, column)].add(row.value, row.error.value_or(scatter));
    }
    for (const auto& [label, mean] : groups) {
      chi2 += std::pow((mean.value() - all.value()) / mean.error(), 2);
      labels.insert(label);
    }
    freedom += groups.size() - 1;
    group_count += groups.size();
  }

  [[nodiscard]] bool tells_models_apart() const {
    constexpr double kChance = 1e-4;  // so that a table of honest repeats is hardly ever refused
    // A parameter has the same few values at many points. Something that was measured has new ones at each.
    return freedom > 0 && 2 * labels.size() <= group_count && std::isfinite(chi2) &&
           boost::math::gamma_q(static_cast<double>(freedom) / 2, chi2 / 2) < kChance;
  }

  std::string column;
  std::set<std::string> labels = {};
  double chi2 = 0;
  std::size_t freedom = 0, group_count = 0;
};

std::vector<std::span<const Row>> repeated_points(std::span<const Row> rows) {
  std::vector<std::span<const Row>> points;
  for (auto first = rows.begin(); first != rows.end();) {
    const auto end =
        std::find_if(first, rows.end(), [&](const Row& row) { return !row.is_at(*first) || row.box != first->box; });
    if (end - first > 1) points.emplace_back(first, end);
    first = end;
  }
  return points;
}

}  // namespace

void refuse_mixed_models(std::span<const Row> rows) {
  const std::vector<std::span<const Row>> points = repeated_points(rows);
  if (points.empty()) return;
  std::optional<Grouping> coarsest;  // a column that numbers the runs of two models tells them apart too
  for (const std::string& column : points[0][0].file->other_columns()) {
    Grouping grouping{column};
    for (const std::span<const Row> point : points) grouping.add(point);
    if (grouping.tells_models_apart() && (!coarsest || grouping.labels.size() < coarsest->labels.size()))
      coarsest = std::move(grouping);
  }
  if (!coarsest) return;
  throw bad_input(
      "rows repeat their W and L, as in {}, and their values depend on the column {}; choose one of its {} values, as "
      "with {} {}, or delete that column if it only numbers the runs",
      points[0][1].file->place_of(points[0][1]), text::quote(coarsest->column), coarsest->labels.size(),
      setting("where"), text::quote(coarsest->column + "=" + *coarsest->labels.rbegin()));
}

Table with_repeats_averaged(Table table) {
  if (table.has_unknown_errors()) return table;
  std::vector<Block> blocks;
  WeightedMean mean;
  for (Block& block : table.blocks) {
    const bool repeats = !blocks.empty() && block.boxes.empty() && block.size == blocks.back().size &&
                         block.disorder == blocks.back().disorder;
    if (!repeats) mean = {};
    mean.add(block.values[0], block.errors[0]);
    if (repeats) {
      blocks.back() = {block.disorder, block.size, {}, {mean.value()}, {mean.error()}, {1}};
    } else {
      blocks.push_back(std::move(block));
    }
  }
  table.blocks = std::move(blocks);
  return table;
}

}  // namespace mfss::fit
