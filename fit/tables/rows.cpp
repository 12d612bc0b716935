#include "fit/tables/rows.hpp"

#include <algorithm>
#include <cmath>

#include "fit/tables/crossing.hpp"
#include "fit/tables/few_samples.hpp"
#include "fit/tables/repeats.hpp"
#include "host/text/words.hpp"

namespace mfss::fit {
namespace {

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
  std::vector<double> counts;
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
    counts.push_back(n);
    table.blocks.push_back(block);
  });
  borrow_scatter(table, counts);
  add_warning(table, "rows_are_samples",
              fmt::format("the rows have no errors and repeat each {} and L, so they are taken as independent samples, "
                          "with their mean and its standard error",
                          table.control()));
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

class ArrayRows final : public RowSource {
 public:
  explicit ArrayRows(const TableArrays& arrays) : arrays_(arrays) {}

  [[nodiscard]] std::string place_of(const Row& row) const override {
    return fmt::format("row {} of the table", row.number);
  }
  [[nodiscard]] BadInput refusal(const Row& row, const std::string& cause) const override {
    return bad_input("{}: {}", place_of(row), cause);
  }
  [[nodiscard]] bool has_correlations() const override { return !arrays_.correlations.empty(); }
  [[nodiscard]] double correlation(const Row& row, double box) const override {
    return arrays_.correlations.at(box)[row.number];
  }

 private:
  const TableArrays& arrays_;
};

}  // namespace

void add_rows(std::vector<Row> rows, Omissions& omissions, Table& table) {
  std::ranges::stable_sort(rows, {},
                           [](const Row& r) { return std::tie(r.size, r.disorder, r.box, r.value, r.error); });
  const auto lacking = std::ranges::find(rows, false, [](const Row& row) { return row.error.has_value(); });
  if (lacking != rows.end() && std::ranges::any_of(rows, [](const Row& row) { return row.error.has_value(); }))
    lacking->refuse("it has no error, though other rows have one");
  refuse_mixed_models(rows);
  if (lacking != rows.end() && are_samples(rows)) {
    add_means(rows, table, omissions);
  } else {
    add_measurements(rows, table);
    if (lacking != rows.end()) guess_errors(table);
  }
  omissions.add_to(table);
}

Table with_arrays(Table table, const TableArrays& arrays) {
  const ArrayRows source(arrays);
  std::vector<Row> rows;
  Omissions omissions;
  for (std::size_t i = 0; i < arrays.value.size(); ++i) {
    const Row row{&source,        i, arrays.disorder[i], arrays.size[i], std::fmax(arrays.box[i], 0), arrays.value[i],
                  arrays.error[i]};
    if (!std::isfinite(row.disorder + row.size) || row.size <= 0)
      row.refuse(fmt::format("W is {} and L is {}; both must be finite, and L above 0", row.disorder, row.size));
    if (!std::isfinite(row.value + *row.error) || row.error == 0) {
      omissions.add(row.error == 0 ? "their error is 0" : "their value or error is no finite number",
                    source.place_of(row));
      continue;
    }
    if (row.error < 0) row.refuse(fmt::format("the error is {}; it must be above 0", *row.error));
    rows.push_back(row);
  }
  add_rows(std::move(rows), omissions, table);
  if (table.blocks.empty())
    throw bad_input("the table has no measurement: {}", text::join(texts_of(table.warnings), "; "));
  return table;
}

}  // namespace mfss::fit
