#include "fit/analysis/fit_source.hpp"

#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

#include "fit/estimates/estimator.hpp"
#include "fit/tables/repeats.hpp"
#include "fit/tables/table_columns.hpp"
#include "fit/tables/table_reader.hpp"
#include "host/base/errors.hpp"
#include "host/formats/readers.hpp"
#include "host/formats/table_files.hpp"
#include "host/formats/zip.hpp"
#include "host/text/files.hpp"
#include "host/text/words.hpp"

namespace mfss {
namespace {

constexpr std::size_t kLongestTable = std::size_t{64} << 20U;  ///< of each file, before and after unpacking

bool holds_table(const formats::Worksheet& sheet, const std::vector<std::string>& columns) {
  return fit::open_sheet(sheet.text, sheet.name, columns).rows() > 0;
}

/// All sheets of a workbook if each is named after its size, and otherwise the first that holds a table.
void add_texts(const std::filesystem::path& file, const std::vector<std::string>& columns,
               std::vector<fit::TableText>& texts, std::vector<Warning>& warnings) {
  std::vector<formats::Worksheet> sheets = naming(file.string(), [&]() -> std::vector<formats::Worksheet> {
    std::string bytes = text::read_bytes(file, kLongestTable);
    if (std::optional<std::string> rows = formats::array_as_table(bytes, columns.size())) {
      if (!columns.empty()) return {{"", std::move(*rows)}};
      throw bad_input("it is an array, whose columns have no names; give them in order, as in {} W,L,value,error",
                      setting("columns"));
    }
    if (formats::is_zip(bytes)) return formats::read_workbook(bytes, kLongestTable);
    std::optional<std::string> text = text::decode(std::move(bytes));
    if (!text) throw bad_input("its format is not known; save the table as .xlsx, .npy or UTF-8 text");
    formats::refuse_hamiltonian_text(*text, text::lower(file.filename().string()));
    return {{"", std::move(*text)}};
  });
  const auto has_size = [](const formats::Worksheet& sheet) { return fit::size_in_label(sheet.name).has_value(); };
  if (sheets.size() > 1 && std::ranges::all_of(sheets, has_size)) {
    for (formats::Worksheet& sheet : sheets)
      texts.push_back({std::move(sheet.text), fmt::format("{}/L{}", file.string(), *fit::size_in_label(sheet.name))});
    return;
  }
  auto chosen = std::ranges::find_if(
      sheets, [&](const auto& sheet) { return sheets.size() == 1 || holds_table(sheet, columns); });
  if (chosen == sheets.end()) chosen = sheets.begin();  // to be refused with its cause
  if (sheets.size() > 1)
    warnings.push_back({"other_sheets", fmt::format("{} has {} sheets, and only {} is read", file.string(),
                                                    sheets.size(), text::quote(chosen->name))});
  texts.push_back({std::move(chosen->text), file.string()});
}

/// Refuses a table that says it holds something else than is asked for.
fit::Table as_requested(fit::Table table, const std::string& origin, const TableRequest& request) {
  const auto expect = [&](const std::string& key, const std::string& wanted) {
    const std::optional<std::string> held = table.origin_of(key);
    if (held && *held != wanted) {
      throw std::invalid_argument(
          fmt::format("{} = {} is asked for, but {} holds {} = {}", key, wanted, origin, key, text::quote(*held)));
    }
  };
  if (request.quantity) expect("quantity", (*request.quantity)->name);
  if (table.is_of_two_exponents() && request.z == std::vector{1}) table = fit::first_exponent_of(table);
  if (!request.z.empty()) expect("exponent", fmt::format("z{}", fmt::join(request.z, ",z")));
  if (request.exponent) expect("exponent", name_of(*request.exponent));
  if (request.q) expect("q", fmt::format("{}", *request.q + 0.0));
  if (request.average) expect("average", name_of(*request.average));
  return table;
}

}  // namespace

std::vector<std::string> parse_columns(const text::Settings& settings) {
  if (!settings.has("columns")) return {};
  const Json& given = settings.values().at("columns");
  if (given.is_string()) return text::split_cells(*settings.string("columns"), ',');
  std::vector<std::string> columns;
  for (const auto& [role, name] : given.items())
    columns.push_back((given.is_object() ? role + "=" : "") + text::as_typed(name));
  return columns;
}

bool Source::is_store() const {
  std::error_code ignored;
  return paths_.size() == 1 && std::filesystem::is_directory(paths_[0], ignored);
}

Store Source::store(const std::function<bool()>& stop) const {
  if (!columns_.empty()) throw bad_input("{} is a store, which has no columns to name", paths_[0].string());
  Store store(paths_[0], false, [&] {
    if (stop && stop()) throw Stopped();
  });
  static_cast<void>(store.intact_study());  // refuses an empty or damaged one
  return store;
}

fit::Table Source::read_files(const fit::Selection& wanted) const {
  if (paths_.empty()) throw bad_input("there is no file to read");
  std::vector<fit::TableText> texts;
  std::vector<Warning> warnings;
  for (const std::filesystem::path& file : paths_) add_texts(file, columns_, texts, warnings);
  fit::Table table = fit::read_tables(texts, columns_, wanted);
  table.warnings.insert(table.warnings.begin(), warnings.begin(), warnings.end());
  return table;
}

fit::Table Source::table(const TableRequest& request, const std::function<bool()>& stop) const {
  if (table_) return as_requested(fit::select(*table_, request.selection), "the table", request);
  if (is_store()) return *table_from_store(store(stop), request);
  const fit::Table rows = read_files(request.selection);
  return as_requested(rows, paths_[0].string(), request);
}

FittedTable Source::fit(const FitRequest& request, const std::function<void()>& ready) const {
  if (is_store()) {
    const Store samples = store(request.options.work.stop);
    ready();
    return *fit_store(samples, request);
  }
  // With given orders every row counts in χ², as it does in the paper.
  const fit::Table rows =
      request.options.orders ? table(request.table) : fit::with_repeats_averaged(table(request.table));
  ready();
  return {rows, fit::fit(rows, request.options)};
}

std::vector<FittedTable> Source::fit_each(const FitRequest& request) const {
  Counts points = is_store() ? store(request.options.work.stop).counts() : Counts();
  for (const fit::Block& block : is_store() ? std::vector<fit::Block>() : table(request.table).blocks)
    points[{static_cast<int>(std::ceil(block.size)), block.disorder}] = 1;
  std::vector<FittedTable> fits;
  for (const FitRequest& own : requests_for_each(points, request)) fits.push_back(fit(own));
  return fits;
}

}  // namespace mfss
