// Turns the cells of a table into blocks.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <tuple>

#include "mfss/fit/table.hpp"
#include "mfss/text/numbers.hpp"
#include "mfss/text/sheet.hpp"
#include "mfss/text/words.hpp"

namespace mfss::fit {
namespace {

struct Row {
  std::size_t number = 0;  ///< in the sheet
  double disorder = 0, size = 0, box = 0, value = 0, error = 0;
};

/// Both L and l become "L" here: letter case is not reliable, and the values tell them apart, since l < L.
std::string column_name(const std::string& cell) {
  static const std::map<std::string, std::string> kNames{
      {"w", "W"},         {"disorder", "W"},  {"l", "L"},       {"size", "L"},      {"box", "L"},
      {"value", "value"}, {"error", "error"}, {"err", "error"}, {"sigma", "error"}, {"stderr", "error"}};
  std::string name = text::lower(cell);
  std::ranges::replace(name, ' ', '_');
  return kNames.contains(name) ? kNames.at(name) : name;
}

class Reader {
 public:
  Reader(const std::string& text, const std::string& origin, const std::vector<std::string>& columns)
      : sheet_(text, origin, {.numeric = {"W", "L", "value", "error"}, .canonical = column_name, .given = columns}),
        lengths_(sheet_.columns("L")) {
    if (lengths_.size() > 2) sheet_.refuse_header("more than two columns are called L or l");
    if (has_boxes() && sheet_.number(0, lengths_[0]) < sheet_.number(0, lengths_[1]))
      std::swap(lengths_[0], lengths_[1]);
    for (std::size_t column = 0; column < sheet_.names().size(); ++column) {
      const std::string& name = sheet_.names()[column];
      if (!name.starts_with("corr_")) continue;
      const std::optional<double> box = text::parse_number(name.substr(5));
      if (!box || !std::isfinite(*box) || !has_boxes() || !correlations_.emplace(*box, column).second) {
        sheet_.refuse_header(
            fmt::format("{} must name a box size, once, in a table with the column l", text::quote(name)));
      }
    }
  }

  Table read() {
    std::vector<Row> rows;
    rows.reserve(sheet_.rows());
    for (std::size_t i = 0; i < sheet_.rows(); ++i) rows.push_back(read_row(i));
    std::ranges::sort(rows, {},
                      [](const Row& r) { return std::tie(r.size, r.disorder, r.box, r.value, r.error, r.number); });

    Table table;
    read_comments(table);
    bool uncorrelated = false;
    for (auto first = rows.begin(); first != rows.end();) {
      const auto end = std::find_if(first + 1, rows.end(), [&](const Row& row) {
        return !has_boxes() || row.size != first->size || row.disorder != first->disorder;
      });
      if (first != rows.begin() && first[-1].size == first->size && first[-1].disorder == first->disorder &&
          first[-1].value == first->value && first[-1].error == first->error) {
        sheet_.refuse(first->number, "the same row stands twice, and would count as an independent measurement");
      }
      table.blocks.push_back(make_block({first, end}));
      uncorrelated = uncorrelated || (end - first > 1 && correlations_.empty());
      first = end;
    }
    if (uncorrelated) {
      table.warnings.emplace_back(
          "the table has no corr_<l> columns, so box sizes count as independent; if they come from the same states, "
          "χ² and the intervals are wrong");
    }
    return table;
  }

 private:
  [[nodiscard]] bool has_boxes() const { return lengths_.size() == 2; }

  [[nodiscard]] Row read_row(std::size_t i) const {
    const Row row{.number = i,
                  .disorder = sheet_.number(i, sheet_.column("W")),
                  .size = sheet_.number(i, lengths_[0]),
                  .box = has_boxes() ? sheet_.number(i, lengths_[1]) : 0,
                  .value = sheet_.number(i, sheet_.column("value")),
                  .error = sheet_.number(i, sheet_.column("error"))};
    if (row.size <= 0) sheet_.refuse(i, fmt::format("L is {}; it must be above 0", row.size));
    if (row.error <= 0) sheet_.refuse(i, fmt::format("the error is {}; it must be above 0", row.error));
    if (has_boxes() && !(row.box > 0 && row.box < row.size)) {
      sheet_.refuse(i, fmt::format("l is {} and L is {}; a box size must lie between 0 and L", row.box, row.size));
    }
    return row;
  }

  [[nodiscard]] Block make_block(std::span<const Row> rows) const {
    constexpr std::size_t kMostBoxes = 256;
    const std::size_t n = rows.size();
    if (n > kMostBoxes) sheet_.refuse(rows[0].number, fmt::format("its W and L have over {} box sizes", kMostBoxes));
    Block block{.disorder = rows[0].disorder, .size = rows[0].size, .correlation = std::vector<double>(n * n)};
    for (std::size_t i = 0; i < n; ++i) {
      if (i > 0 && rows[i].box == rows[i - 1].box) {
        sheet_.refuse(rows[i].number, fmt::format("{}, l = {} stands twice", block.place(), rows[i].box));
      }
      if (has_boxes()) block.boxes.push_back(rows[i].box);
      block.values.push_back(rows[i].value);
      block.errors.push_back(rows[i].error);
      block.correlation[i * n + i] = 1;
      for (std::size_t j = 0; j < i && !correlations_.empty(); ++j) {
        const double below = correlation(rows[i], rows[j].box);
        const double above = correlation(rows[j], rows[i].box);
        if (std::abs(below - above) > 1e-6) {
          sheet_.refuse(rows[i].number, fmt::format("corr_{} is {}, but the row of l = {} has {} for the same pair",
                                                    rows[j].box, below, rows[j].box, above));
        }
        block.correlation[i * n + j] = block.correlation[j * n + i] = (below + above) / 2;
      }
    }
    return block;
  }

  [[nodiscard]] double correlation(const Row& row, double box) const {
    if (!correlations_.contains(box)) sheet_.refuse(row.number, fmt::format("the column corr_{} is missing", box));
    const double value = sheet_.number(row.number, correlations_.at(box));
    if (std::abs(value) > 1)
      sheet_.refuse(row.number, fmt::format("corr_{} is {}; it must lie in [−1, 1]", box, value));
    return value;
  }

  void read_comments(Table& table) const {
    for (const std::string& comment : sheet_.comments()) {
      const std::size_t colon = comment.find(": ");
      const std::string key = comment.substr(0, colon);
      if (colon == std::string::npos) continue;
      if (key == "warning") table.warnings.push_back(comment.substr(colon + 2));
      for (const char* known : {"exponent", "q", "average", "dimension", "model", "samples"}) {
        if (key == known && !table.origin_of(key)) table.origin.emplace_back(key, comment.substr(colon + 2));
      }
    }
  }

  text::Sheet sheet_;
  std::vector<std::size_t> lengths_;  ///< the columns of L and, if there is one, l
  std::map<double, std::size_t> correlations_;
};

}  // namespace

Table parse_table(const std::string& text, const std::string& origin, const std::vector<std::string>& columns) {
  return Reader(text, origin, columns).read();
}

}  // namespace mfss::fit
