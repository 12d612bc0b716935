#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "fit/tables/table.hpp"
#include "host/base/errors.hpp"
#include "host/text/words.hpp"

namespace mfss::fit {
namespace {

bool at_most(double value, double limit) { return value <= limit + 1e-11 * std::abs(limit); }

Block with_rows(const Block& block, const std::vector<std::size_t>& rows) {
  Block kept{.disorder = block.disorder, .size = block.size, .source = block.source};
  for (const std::size_t i : rows) {
    if (!block.boxes.empty()) kept.boxes.push_back(block.boxes[i]);
    kept.values.push_back(block.values[i]);
    kept.errors.push_back(block.errors[i]);
    for (const std::size_t j : rows) kept.correlation.push_back(block.correlation[i * block.rows() + j]);
  }
  return kept;
}

std::string describe_rules(const Selection& selection, const std::string& control) {
  std::vector<std::string> rules;
  if (selection.lambda) rules.push_back("λ = " + ratio_name(*selection.lambda));
  if (selection.lambda_max) rules.push_back("λ ≤ " + ratio_name(*selection.lambda_max));
  if (selection.box_min) rules.push_back(fmt::format("l ≥ {}", *selection.box_min));
  if (selection.size_min) rules.push_back(fmt::format("L ≥ {}", *selection.size_min));
  if (!selection.sizes.empty()) rules.push_back(fmt::format("L = {}", fmt::join(selection.sizes, " or ")));
  if (selection.range)
    rules.push_back(fmt::format("{} ≤ {} ≤ {}", selection.range->first, control, selection.range->second));
  return text::join(rules, " and ");
}

std::string describe_extent(const Table& table) {
  const auto disorders = std::ranges::minmax(table.blocks, {}, &Block::disorder);
  const auto sizes = std::ranges::minmax(table.blocks, {}, &Block::size);
  std::vector<std::string> ratios;
  for (const double ratio : table.ratios()) ratios.push_back(ratio_name(ratio));
  return fmt::format("{} from {} to {}, L from {} to {}{}{}", table.control(), disorders.min.disorder,
                     disorders.max.disorder, sizes.min.size, sizes.max.size,
                     ratios.empty() ? "" : ", and λ = ", text::join(ratios, ", "));
}

}  // namespace

bool Selection::keeps_block(double disorder, double size) const {
  if (bad_point == std::pair(disorder, size) || (!sizes.empty() && std::ranges::count(sizes, size) == 0)) return false;
  if (narrowing != 0 && range && size_min) {
    const double middle = (range->first + range->second) / 2;
    disorder = middle + (disorder - middle) * std::pow(size / *size_min, narrowing);
  }
  return (!size_min || size >= *size_min) &&
         (!range || (at_most(range->first, disorder) && at_most(disorder, range->second)));
}

bool Selection::keeps_box(double size, double box) const {
  const double ratio = box / size;
  return (!box_min || box >= *box_min) && (!lambda_max || at_most(ratio, *lambda_max)) &&
         (!lambda || std::abs(ratio - *lambda) < 1e-9 * ratio);
}

OrRefusal<Table> try_select(const Table& table, const Selection& selection) {
  if (table.blocks.empty()) return bad_input("the table has no rows");
  if (!selection.where.empty())
    return bad_input("{} chooses by a column of a file, and this is no file", setting("where"));
  for (const double size : selection.sizes) {
    if (std::ranges::count(table.blocks, size, &Block::size) == 0)
      return bad_input("no row has L = {}; the data has L = {}", size,
                       fmt::format("{}", fmt::join(table.sizes(), ", ")));
  }
  Table kept{.origin = table.origin,
             .warnings = table.warnings,
             .model_kind = table.model_kind,
             .constraints = table.constraints};
  for (const Block& block : table.blocks) {
    if (block.boxes.empty() && selection.limits_boxes()) {
      return bad_input("the table has no column l, so there are no box sizes or λ to choose from");
    }
    std::vector<std::size_t> rows;
    for (std::size_t i = 0; i < block.rows() && selection.keeps_block(block.disorder, block.size); ++i) {
      if (block.boxes.empty() || selection.keeps_box(block.size, block.boxes[i])) rows.push_back(i);
    }
    if (!rows.empty()) kept.blocks.push_back(with_rows(block, rows));
  }
  if (kept.blocks.empty()) {
    return bad_input("no row has {}; the data has {}", describe_rules(selection, table.control()),
                     describe_extent(table));
  }
  return kept;
}

}  // namespace mfss::fit
