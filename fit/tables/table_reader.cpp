// Turns the cells of one or several tables into rows.
#include "fit/tables/table_reader.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <deque>
#include <map>
#include <ranges>
#include <set>
#include <tuple>

#include "fit/tables/few_samples.hpp"
#include "fit/tables/rows.hpp"
#include "fit/tables/table_columns.hpp"
#include "host/base/errors.hpp"
#include "host/text/numbers.hpp"
#include "host/text/words.hpp"

namespace mfss::fit {
namespace {

/// The code of a warning that a user has written into a table.
constexpr const char* kUsersWarning = "other";

/// What a program writes where it has no measurement.
bool is_missing(const std::string& cell) {
  const std::optional<double> number = text::parse_number(cell);
  return (number && !std::isfinite(*number)) || cell == "NA" || cell == "N/A" || cell == "#N/A";
}

/// So that 0.50 is 0.5.
std::string in_one_spelling(const std::string& cell) {
  std::string pointed = cell;
  std::ranges::replace(pointed, ',', '.');
  const std::optional<double> number = text::parse_number(pointed);
  return number ? fmt::format("{}", *number + 0.0) : cell;
}

class File final : public RowSource {
 public:
  File(const TableText& source, const std::vector<std::string>& columns, std::optional<double> named_size)
      : origin_(source.origin),
        sheet_(open_sheet(source.text, source.origin, columns)),
        named_size_(named_size),
        lengths_(sheet_.columns("L")),
        values_(value_columns(sheet_)) {
    sheet_.require_rows("W and value", bad_input("; add one, or name them in order with {} L,W,value,error, or say "
                                                 "which is which, as in {} W=T,value=binder",
                                                 setting("columns"), setting("columns")));
    if (lengths_.size() > 2) sheet_.refuse_header("more than two columns are called L or l");
    if (!lengths_.empty() && values_.front().size) sheet_.refuse_header("both a column and the columns' names give L");
    if (has_boxes() && sheet_.number(0, lengths_[0]) < sheet_.number(0, lengths_[1]))
      std::swap(lengths_[0], lengths_[1]);
    for (std::size_t column = 0; column < sheet_.names().size(); ++column) {
      const std::string& name = sheet_.names()[column];
      if (!has_role(name)) {
        const bool is_named = !name.empty() && name != "-";
        others_.emplace(is_named ? sheet_.title(column) : fmt::format("column{}", column + 1), column);
      }
      if (!name.starts_with("corr_")) continue;
      const std::optional<double> box = text::parse_number(name.substr(5));
      if (!box || !std::isfinite(*box) || !has_boxes() || !correlations_.emplace(*box, column).second) {
        sheet_.refuse_header(
            fmt::format("{} must name a box size, once, in a table with the column l", text::quote(name)));
      }
    }
  }

  [[nodiscard]] const text::Sheet& sheet() const { return sheet_; }
  [[nodiscard]] std::string place_of(const Row& row) const override {
    return fmt::format("line {} of {}", sheet_.line_of(row.number), origin_);
  }
  [[nodiscard]] BadInput refusal(const Row& row, const std::string& cause) const override {
    return bad_input("{}, line {}: {}", origin_, sheet_.line_of(row.number), cause);
  }
  [[nodiscard]] bool has_boxes() const { return lengths_.size() == 2; }
  [[nodiscard]] bool has_correlations() const override { return !correlations_.empty(); }

  [[nodiscard]] std::vector<std::string> other_columns() const override {
    const auto titles = std::views::keys(others_);
    return {titles.begin(), titles.end()};
  }
  [[nodiscard]] std::string label(const Row& row, const std::string& column) const override {
    return others_.contains(column) ? in_one_spelling(sheet_.cell(row.number, others_.at(column))) : "";
  }

  void read(const Selection& wanted, std::vector<Row>& rows, Omissions& omissions) const {
    const std::vector<bool> is_wanted = rows_where(wanted);
    std::optional<double> labelled;
    std::size_t comments = 0;
    for (std::size_t i = 0; i < sheet_.rows(); ++i) {
      for (; comments < sheet_.comments_before(i); ++comments) {
        if (const auto size = size_in_label(sheet_.comments()[comments])) labelled = size;
      }
      if (!is_wanted[i]) continue;
      for (const ValueColumns& columns : values_) {
        Row row{.file = this, .number = i, .size = size_of(i, columns, labelled)};
        if (!(row.size > 0)) row.refuse(fmt::format("L is {}; it must be above 0", row.size));
        if (row.size < wanted.size_min) continue;
        row.disorder = sheet_.number(i, sheet_.column("W"));
        if (!wanted.keeps_block(row.disorder, row.size)) continue;
        row.box = has_boxes() ? sheet_.number(i, lengths_[1]) : 0;
        if (has_boxes() && !(row.box > 0 && row.box < row.size))
          row.refuse(fmt::format("l is {} and L is {}; a box size must lie between 0 and L", row.box, row.size));
        if (has_boxes() && !wanted.keeps_box(row.size, row.box)) continue;
        if (read_measurement(row, columns, omissions)) rows.push_back(row);
      }
    }
  }

  [[nodiscard]] double correlation(const Row& row, double box) const override {
    if (!correlations_.contains(box)) row.refuse(fmt::format("the column corr_{} is missing", box));
    const double value = sheet_.number(row.number, correlations_.at(box));
    if (std::abs(value) > 1) row.refuse(fmt::format("corr_{} is {}; it must lie in [−1, 1]", box, value));
    return value;
  }

  void read_comments(Table& table) const {
    for (const std::string& comment : sheet_.comments()) {
      const std::size_t colon = comment.find(": ");
      if (colon == std::string::npos) continue;
      const std::string key = comment.substr(0, colon);
      const std::string value = comment.substr(colon + 2);
      if (key == "warning") add_warning(table, kUsersWarning, value);
      if (key == "warning code" && !table.warnings.empty()) table.warnings.back().code = value;
      if (key == "model kind") table.model_kind = model_kind_named(value);
      for (const char* known : {"quantity", "exponent", "q", "average", "dimension", "control", "model", "samples",
                                "symmetry", "errors", "transition"}) {
        if (key == known && !table.origin_of(key)) table.origin.emplace_back(key, value);
      }
    }
  }

  /// Throws if another file holds another quantity.
  void check_against(const Table& table) const {
    Table own;
    read_comments(own);
    for (const char* key : {"quantity", "exponent", "q", "average", "dimension", "control"}) {
      if (own.origin_of(key) && own.origin_of(key) != table.origin_of(key))
        sheet_.refuse_header(fmt::format("its {} is {}, but that of an earlier file is {}", key,
                                         text::quote(*own.origin_of(key)), text::quote(*table.origin_of(key))));
    }
  }

 private:
  [[nodiscard]] std::vector<bool> rows_where(const Selection& wanted) const {
    std::vector<bool> kept(sheet_.rows(), true);
    for (const auto& [name, value] : wanted.where) {
      auto found = others_.find(name);
      for (auto each = others_.begin(); found == others_.end() && each != others_.end(); ++each) {
        if (text::lower(each->first) == text::lower(name)) found = each;
      }
      if (found == others_.end()) {
        throw bad_input("{}: {} has no column {} besides those that are fitted; its others are {}", setting("where"),
                        origin_, text::quote(name),
                        others_.empty() ? "none" : text::quote(text::join(other_columns(), ", ")));
      }
      const std::string label = in_one_spelling(value);
      for (std::size_t i = 0; i < kept.size(); ++i)
        kept[i] = kept[i] && in_one_spelling(sheet_.cell(i, found->second)) == label;
    }
    return kept;
  }

  [[nodiscard]] double size_of(std::size_t row, const ValueColumns& columns, std::optional<double> labelled) const {
    // In a row such as "Total", the word says more than that L is missing.
    if (!lengths_.empty() && sheet_.cell(row, lengths_[0]).empty())
      static_cast<void>(sheet_.number(row, sheet_.column("W")));
    if (!lengths_.empty()) return sheet_.number(row, lengths_[0]);
    if (columns.size || labelled) return columns.size ? *columns.size : *labelled;
    if (named_size_) return *named_size_;
    sheet_.refuse(row,
                  "nothing says its L: no column, no comment such as \"# L = 16\" above it, and not the file's name");
  }

  /// False if the row has none.
  bool read_measurement(Row& row, const ValueColumns& columns, Omissions& omissions) const {
    std::string value = sheet_.cell(row.number, columns.value);
    std::optional<std::string> error;
    if (columns.error) {
      error = sheet_.cell(row.number, *columns.error);
    } else if (const auto both = text::value_and_error(value)) {
      std::tie(value, error) = std::pair(both->front(), both->back());
    }
    const auto leave_out = [&](const char* why) {
      omissions.add(why, fmt::format("in {}, line {}", origin_, sheet_.line_of(row.number)));
      return false;
    };
    if (columns.size && value.empty() && error.value_or("").empty()) return false;  // a wide table's gap
    if ((is_missing(value) || is_missing(error.value_or(""))))
      return leave_out("their value or error is no finite number");
    row.value = sheet_.number(row.number, columns.value, value);
    if (!error) return true;
    row.error = sheet_.number(row.number, columns.error.value_or(columns.value), *error);
    if (row.error == 0) return leave_out("their error is 0");
    if (row.error <= 0) row.refuse(fmt::format("the error is {}; it must be above 0", *row.error));
    return true;
  }

  std::string origin_;
  text::Sheet sheet_;
  std::optional<double> named_size_;
  std::vector<std::size_t> lengths_;  ///< the columns of L and, if there is one, l
  std::vector<ValueColumns> values_;
  std::map<double, std::size_t> correlations_;
  std::map<std::string, std::size_t> others_;  ///< the columns without a role, by their titles
};

/// Tables from before 0.4.0 have no comment with the kind, and only describe the model.
ModelKind kind_in_old_file(const Table& table) {
  const std::string model = table.origin_of("model").value_or("");
  if (!model.starts_with("anderson")) return model.starts_with("user: ") ? ModelKind::users : ModelKind::unknown;
  return model.find("d = ") == std::string::npos && model.find("scan") == std::string::npos ? ModelKind::papers
                                                                                            : ModelKind::built_in;
}

Table read(std::span<const TableText> texts, const std::vector<std::string>& columns, const Selection& wanted) {
  Table table;
  std::deque<File> files;
  std::vector<Row> rows;
  Omissions omissions;
  const std::vector<std::optional<double>> named_sizes = sizes_in_names(texts);
  for (const TableText& text : texts) {
    const File& file = files.emplace_back(text, columns, named_sizes[files.size()]);
    if (file.has_boxes() != files.front().has_boxes())
      file.sheet().refuse_header("some of the files have box sizes, and some do not");
    file.read_comments(table);
    file.check_against(table);
    file.read(wanted, rows, omissions);
  }
  if (const auto name = control_in_columns(columns); name && !table.origin_of("control"))
    table.origin.emplace_back("control", *name);
  if (table.model_kind == ModelKind::unknown) table.model_kind = kind_in_old_file(table);
  std::set<std::string> seen;  // several files may repeat a warning
  std::erase_if(table.warnings, [&](const Warning& warning) { return !seen.insert(warning.text).second; });
  add_rows(std::move(rows), omissions, table);
  if (texts.size() == 1) mend_small_points(table);  // the total is that of the first file
  return table;
}

}  // namespace

Table read_tables(std::span<const TableText> texts, const std::vector<std::string>& columns, const Selection& wanted) {
  Table table = read(texts, columns, wanted);
  // `select` then says what the table does have.
  const auto is_absent = [&](double size) { return std::ranges::count(table.blocks, size, &Block::size) == 0; };
  if (table.blocks.empty() || std::ranges::any_of(wanted.sizes, is_absent))
    table = read(texts, columns, {.where = wanted.where});
  if (table.blocks.empty() && !wanted.where.empty())
    throw bad_input("{}: no measurement in {} has these values", setting("where"), texts.front().origin);
  if (table.blocks.empty())
    throw std::invalid_argument(
        fmt::format("{} has no measurement: {}", texts.front().origin, text::join(texts_of(table.warnings), "; ")));
  Selection rest = wanted;
  rest.where.clear();
  return select(table, rest);
}

}  // namespace mfss::fit
