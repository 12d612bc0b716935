// Turns the cells of one or several tables into blocks.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <deque>
#include <map>
#include <tuple>

#include "fit/tables/crossing.hpp"
#include "fit/tables/named_sizes.hpp"
#include "fit/tables/table_columns.hpp"
#include "fit/tables/table_files.hpp"
#include "host/base/errors.hpp"
#include "host/text/numbers.hpp"
#include "host/text/plus_minus.hpp"
#include "host/text/warnings.hpp"
#include "host/text/words.hpp"

namespace mfss::fit {
namespace {

class File;

struct Row {
  [[noreturn]] void refuse(const std::string& cause) const;
  [[nodiscard]] bool is_at(const Row& other) const { return size == other.size && disorder == other.disorder; }

  const File* file = nullptr;
  std::size_t number = 0;  ///< in its sheet
  double disorder = 0, size = 0, box = 0, value = 0;
  std::optional<double> error;
};

/// Rows that were left out, and why.
class Omissions {
 public:
  void add(const std::string& why, const std::string& where) {
    ++counts_.try_emplace(why, where, 0).first->second.second;
  }

  void add_to(Table& table) const {
    for (const auto& [why, first] : counts_)
      add_warning(table, "rows_left_out",
                  fmt::format("{} row(s) are left out, since {}; the first is {}", first.second, why, first.first));
  }

 private:
  std::map<std::string, std::pair<std::string, int>> counts_;
};

/// What a program writes where it has no measurement.
bool is_missing(const std::string& cell) {
  const std::optional<double> number = text::parse_number(cell);
  return (number && !std::isfinite(*number)) || cell == "NA" || cell == "N/A" || cell == "#N/A";
}

class File {
 public:
  File(const TableText& source, const std::vector<std::string>& columns, bool strict, std::optional<double> named_size)
      : origin_(source.origin),
        strict_(strict),
        sheet_(open_sheet(source.text, source.origin, columns, strict)),
        named_size_(named_size),
        lengths_(sheet_.columns("L")),
        values_(value_columns(sheet_)) {
    if (lengths_.size() > 2) sheet_.refuse_header("more than two columns are called L or l");
    if (!lengths_.empty() && values_.front().size) sheet_.refuse_header("both a column and the columns' names give L");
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

  [[nodiscard]] const text::Sheet& sheet() const { return sheet_; }
  [[nodiscard]] std::string place_of(const Row& row) const {
    return fmt::format("line {} of {}", sheet_.line_of(row.number), origin_);
  }
  [[nodiscard]] bool has_boxes() const { return lengths_.size() == 2; }
  [[nodiscard]] bool has_correlations() const { return !correlations_.empty(); }

  void read(const Selection& wanted, std::vector<Row>& rows, Omissions& omissions) const {
    std::optional<double> labelled;
    std::size_t comments = 0;
    for (std::size_t i = 0; i < sheet_.rows(); ++i) {
      for (; comments < sheet_.comments_before(i); ++comments) {
        if (const auto size = size_in_label(sheet_.comments()[comments])) labelled = size;
      }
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

  [[nodiscard]] double correlation(const Row& row, double box) const {
    if (!correlations_.contains(box)) row.refuse(fmt::format("the column corr_{} is missing", box));
    const double value = sheet_.number(row.number, correlations_.at(box));
    if (std::abs(value) > 1) row.refuse(fmt::format("corr_{} is {}; it must lie in [−1, 1]", box, value));
    return value;
  }

  void read_comments(Table& table) const {
    std::string warning;
    for (const std::string& comment : sheet_.comments()) {
      const std::size_t colon = comment.find(": ");
      if (colon == std::string::npos) continue;
      const std::string key = comment.substr(0, colon);
      const std::string value = comment.substr(colon + 2);
      if (key == "warning" && std::ranges::count(table.warnings, value) == 0) table.warnings.push_back(value);
      if (key == "warning") warning = value;
      if (key == "warning code") table.warning_codes[warning] = value;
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
    if (!strict_ && (is_missing(value) || is_missing(error.value_or(""))))
      return leave_out("their value or error is no finite number");
    row.value = sheet_.number(row.number, columns.value, value);
    if (!error) return true;
    row.error = sheet_.number(row.number, columns.error.value_or(columns.value), *error);
    if (!strict_ && row.error == 0) return leave_out("their error is 0");
    if (row.error <= 0) row.refuse(fmt::format("the error is {}; it must be above 0", *row.error));
    return true;
  }

  std::string origin_;
  bool strict_;
  text::Sheet sheet_;
  std::optional<double> named_size_;
  std::vector<std::size_t> lengths_;  ///< the columns of L and, if there is one, l
  std::vector<ValueColumns> values_;
  std::map<double, std::size_t> correlations_;
};

void Row::refuse(const std::string& cause) const { file->sheet().refuse(number, cause); }

Block make_block(std::span<const Row> rows) {
  constexpr std::size_t kMostBoxes = 256;
  const std::size_t n = rows.size();
  if (n > kMostBoxes) rows[0].refuse(fmt::format("its W and L have over {} box sizes", kMostBoxes));
  Block block{.disorder = rows[0].disorder, .size = rows[0].size, .correlation = std::vector<double>(n * n)};
  for (std::size_t i = 0; i < n; ++i) {
    if (i > 0 && rows[i].box == rows[i - 1].box)
      rows[i].refuse(fmt::format("{}, l = {} stands twice", block.place(), rows[i].box));
    if (rows[i].box > 0) block.boxes.push_back(rows[i].box);
    block.values.push_back(rows[i].value);
    block.errors.push_back(rows[i].error.value_or(1));
    block.correlation[i * n + i] = 1;
    for (std::size_t j = 0; j < i && rows[i].file->has_correlations(); ++j) {
      const double below = rows[i].file->correlation(rows[i], rows[j].box);
      const double above = rows[j].file->correlation(rows[j], rows[i].box);
      if (std::abs(below - above) > 1e-6) {
        rows[i].refuse(fmt::format("corr_{} is {}, but the row of l = {} has {} for the same pair", rows[j].box, below,
                                   rows[j].box, above));
      }
      block.correlation[i * n + j] = block.correlation[j * n + i] = (below + above) / 2;
    }
  }
  return block;
}

/// Calls `visit` with each run of sorted rows that have one W and L.
template <typename Visit>
void for_each_point(std::span<const Row> rows, Visit visit) {
  for (auto first = rows.begin(); first != rows.end();) {
    const auto end = std::find_if(first, rows.end(), [&](const Row& row) { return !row.is_at(*first); });
    visit(std::span(first, end));
    first = end;
  }
}

void add_measurements(std::span<const Row> rows, Table& table) {
  bool uncorrelated = false;
  for_each_point(rows, [&](std::span<const Row> point) {
    if (point[0].box > 0) {
      uncorrelated = uncorrelated || (point.size() > 1 && !point[0].file->has_correlations());
      return table.blocks.push_back(make_block(point));
    }
    for (std::size_t i = 0; i < point.size(); ++i) {
      if (i > 0 && point[i].value == point[i - 1].value && point[i].error == point[i - 1].error)
        point[i].refuse("the same row stands twice, and would count as an independent measurement");
      table.blocks.push_back(make_block(point.subspan(i, 1)));
      table.blocks.back().source = point[i].file->place_of(point[i]);
    }
  });
  if (uncorrelated) {
    add_warning(
        table, "no_correlations",
        "the table has no corr_<l> columns, so box sizes count as independent; if they come from the same states, "
        "χ² and the intervals are wrong");
  }
}

/// Rows without errors, several at most points, are single samples.
bool are_samples(std::span<const Row> rows) {
  int balance = 0;
  for_each_point(
      rows, [&](std::span<const Row> point) { balance += point.size() > 1 && point[0].box == point[1].box ? 1 : -1; });
  return balance > 0;
}

void add_means(std::span<const Row> rows, Table& table, Omissions& omissions) {
  constexpr std::size_t kEnough = 10;  // a standard error is then good to a quarter
  std::size_t fewest = SIZE_MAX;
  for_each_point(rows, [&](std::span<const Row> samples) {
    if (samples[0].box > 0)
      samples[0].refuse("single samples with box sizes need their correlations; import the states instead");
    const auto n = static_cast<double>(samples.size());
    Row mean = samples[0];
    double sum = 0;
    double squares = 0;
    for (const Row& each : samples) sum += each.value - samples[0].value;
    mean.value += sum / n;
    for (const Row& each : samples) squares += (each.value - mean.value) * (each.value - mean.value);
    mean.error = std::sqrt(squares / (n - 1) / n);
    const Block block = make_block({&mean, 1});
    if (!(mean.error > 0) || !std::isfinite(*mean.error + mean.value))
      return omissions.add("their samples show no scatter, and so no error", "at " + block.place(table.control()));
    fewest = std::min(fewest, samples.size());
    table.blocks.push_back(block);
  });
  add_warning(table, "rows_are_samples",
              fmt::format("the rows have no errors and repeat each {} and L, so they are taken as independent samples, "
                          "with their mean and "
                          "its standard error{}",
                          table.control(),
                          fewest < kEnough ? fmt::format("; as few as {} give only a rough error", fewest) : ""));
}

/// The fit finds the errors' size. This is only a start, from the scatter between neighbours.
void guess_errors(Table& table) {
  const double scatter = scatter_about_curves(table).value_or(1);
  for (Block& block : table.blocks) std::ranges::fill(block.errors, std::isfinite(scatter) ? scatter : 1);
  std::erase_if(table.origin, [](const auto& entry) { return entry.first == "errors"; });
  table.origin.emplace_back("errors", "unknown");
  add_warning(table, "no_errors",
              fmt::format("the table has no errors, so all are taken as equal, and their size comes from the scatter "
                          "about the fit; p then "
                          "cannot show a wrong model. If a column holds them, call it error, or give {} error=NAME",
                          setting("columns")));
}

/// The comment that names the model is all that a table's file says of it.
ModelKind kind_in_file(const Table& table) {
  const std::string model = table.origin_of("model").value_or("");
  if (!model.starts_with("anderson")) return model.starts_with("user: ") ? ModelKind::users : ModelKind::unknown;
  return model.find("d = ") == std::string::npos && model.find("scan") == std::string::npos ? ModelKind::papers
                                                                                            : ModelKind::built_in;
}

Table read(std::span<const TableText> texts, const std::vector<std::string>& columns, const Selection& wanted,
           bool strict) {
  Table table;
  std::deque<File> files;
  std::vector<Row> rows;
  Omissions omissions;
  const std::vector<std::optional<double>> named_sizes = sizes_in_names(texts);
  for (const TableText& text : texts) {
    const File& file = files.emplace_back(text, columns, strict, named_sizes[files.size()]);
    if (file.has_boxes() != files.front().has_boxes())
      file.sheet().refuse_header("some of the files have box sizes, and some do not");
    file.read_comments(table);
    file.check_against(table);
    file.read(wanted, rows, omissions);
  }
  if (const auto name = control_in_columns(columns); name && !table.origin_of("control"))
    table.origin.emplace_back("control", *name);
  table.model_kind = kind_in_file(table);
  std::ranges::stable_sort(rows, {},
                           [](const Row& r) { return std::tie(r.size, r.disorder, r.box, r.value, r.error); });
  const auto lacking = std::ranges::find(rows, false, [](const Row& row) { return row.error.has_value(); });
  if (lacking != rows.end() && std::ranges::any_of(rows, [](const Row& row) { return row.error.has_value(); }))
    lacking->refuse("it has no error, though other rows have one");
  if (lacking != rows.end() && are_samples(rows)) {
    add_means(rows, table, omissions);
  } else {
    add_measurements(rows, table);
    if (lacking != rows.end()) guess_errors(table);
  }
  omissions.add_to(table);
  return table;
}

}  // namespace

Table parse_table(const std::string& text, const std::string& origin, const std::vector<std::string>& columns) {
  const TableText only{text, origin};
  return read({&only, 1}, columns, {}, true);
}

Table read_tables(std::span<const TableText> texts, const std::vector<std::string>& columns, const Selection& wanted) {
  Table table = read(texts, columns, wanted, false);
  // `select` then says what the table does have.
  if (table.blocks.empty()) table = read(texts, columns, {}, false);
  if (table.blocks.empty())
    throw std::invalid_argument(
        fmt::format("{} has no measurement: {}", texts.front().origin, text::join(table.warnings, "; ")));
  return select(table, wanted);
}

}  // namespace mfss::fit
