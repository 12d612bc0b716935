#include "analysis/fit_source.hpp"

#include <fmt/ranges.h>

#include <algorithm>

#include "analysis/bar_tables.hpp"
#include "analysis/spacing_tables.hpp"
#include "fit/tables/table_columns.hpp"
#include "fit/tables/table_files.hpp"
#include "host/base/errors.hpp"
#include "host/formats/file_bytes.hpp"
#include "host/formats/other_files.hpp"
#include "host/formats/table_text.hpp"
#include "host/formats/workbook.hpp"
#include "host/formats/zip.hpp"
#include "host/text/decode.hpp"
#include "host/text/warnings.hpp"
#include "host/text/words.hpp"

namespace mfss {
namespace {

constexpr std::size_t kLongestTable = std::size_t{64} << 20U;  ///< of each file, before and after unpacking

bool holds_table(const formats::Worksheet& sheet, const std::vector<std::string>& columns) {
  try {
    return fit::open_sheet(sheet.text, sheet.name, columns, false).rows() > 0;
  } catch (const std::invalid_argument&) {
    return false;
  }
}

/// All sheets of a workbook if each is named after its size, and otherwise the first that holds a table.
void add_texts(const std::filesystem::path& file, const std::vector<std::string>& columns,
               std::vector<fit::TableText>& texts, Warnings& warnings) {
  std::string bytes;
  std::vector<formats::Worksheet> sheets;
  try {
    bytes = formats::read_unpacked(file, kLongestTable);
    if (std::optional<std::string> rows = formats::array_as_table(bytes, columns.size())) {
      if (columns.empty())
        throw bad_input("it is an array, whose columns have no names; give them in order, as in {} W,L,value,error",
                        setting("columns"));
      return texts.push_back({std::move(*rows), file.string()});
    }
    formats::refuse_other_binary(bytes);
    formats::refuse_hamiltonian_text(bytes, text::lower(file.filename().string()));
    if (formats::is_zip(bytes)) sheets = formats::read_workbook(bytes, kLongestTable);
  } catch (const std::invalid_argument& cause) {
    throw bad_input("{}: {}", file.string(), cause);
  }
  if (sheets.empty()) return texts.push_back({text::decode(std::move(bytes), file.string()), file.string()});
  const auto has_size = [](const formats::Worksheet& sheet) { return fit::size_in_label(sheet.name).has_value(); };
  if (sheets.size() > 1 && std::ranges::all_of(sheets, has_size)) {
    for (formats::Worksheet& sheet : sheets)
      texts.push_back({std::move(sheet.text), fmt::format("{}/L{}", file.string(), *fit::size_in_label(sheet.name))});
    return;
  }
  auto chosen = std::ranges::find_if(sheets, [&](const auto& sheet) { return holds_table(sheet, columns); });
  if (chosen == sheets.end()) chosen = sheets.begin();  // to be refused with its cause
  if (sheets.size() > 1)
    add_warning(
        warnings, "other_sheets",
        fmt::format("{} has {} sheets, and only {} is read", file.string(), sheets.size(), text::quote(chosen->name)));
  texts.push_back({std::move(chosen->text), file.string()});
}

fit::Table table_from_texts(std::span<const fit::TableText> texts, const TableRequest& request,
                            const std::vector<std::string>& columns) {
  fit::Table table = fit::read_tables(texts, columns, request.selection);
  const std::string& origin = texts.front().origin;
  const auto expect = [&](const std::string& key, const std::string& wanted) {
    const std::optional<std::string> held = table.origin_of(key);
    if (held && *held != wanted) {
      throw std::invalid_argument(
          fmt::format("{} = {} is asked for, but {} holds {} = {}", key, wanted, origin, key, text::quote(*held)));
    }
  };
  if (request.quantity) expect("quantity", quantity_names()[static_cast<int>(*request.quantity)]);
  if (table.is_of_two_exponents() && request.z == std::vector{1}) table = fit::first_exponent_of(table);
  if (!request.z.empty()) expect("exponent", fmt::format("z{}", fmt::join(request.z, ",z")));
  if (request.exponent) expect("exponent", name_of(*request.exponent));
  if (request.q) expect("q", fmt::format("{}", *request.q + 0.0));
  if (request.average) expect("average", name_of(*request.average));
  return table;
}

Store opened(const std::filesystem::path& folder, const std::function<bool()>& stop) {
  Store store(folder, false, [&] {
    if (stop && stop()) throw Stopped();
  });
  static_cast<void>(store.intact_model());  // refuses an empty or damaged one
  return store;
}

}  // namespace

fit::Table table_from_text(const std::string& text, const std::string& origin, const TableRequest& request,
                           const std::vector<std::string>& columns) {
  const fit::TableText only{text, origin};
  return table_from_texts({&only, 1}, request, columns);
}

fit::Table table_from_files(std::span<const std::filesystem::path> files, const TableRequest& request,
                            const std::vector<std::string>& columns) {
  if (files.empty()) throw std::invalid_argument("there is no file to read");
  std::vector<fit::TableText> texts;
  Warnings warnings;
  for (const std::filesystem::path& file : files) add_texts(file, columns, texts, warnings);
  fit::Table table = table_from_texts(texts, request, columns);
  inherit_warnings(table, warnings);
  return table;
}

FitRequest with_lambda_chosen(const Store& store, const FitRequest& request) {
  std::map<GridPoint, std::uint64_t> counts;
  for (const auto& [point, indices] : store.samples()) {
    if (indices.size() > 1) counts[point] = indices.size();
  }
  return with_lambda_chosen(counts, store.model() ? suited_to(*store.model(), request) : request);
}

Sources::Sources(std::vector<std::filesystem::path> given, const text::Settings& settings, std::string text)
    : paths(std::move(given)), csv(std::move(text)) {
  if (const auto names = settings.string("columns")) columns = text::split_cells(*names, ',');
}

bool Sources::is_store() const {
  std::error_code ignored;
  return paths.size() == 1 && columns.empty() && std::filesystem::is_directory(paths[0], ignored);
}

fit::Table Sources::table(const TableRequest& request, const std::function<bool()>& stop) const {
  if (paths.empty()) return table_from_text(csv, "the table", request, columns);
  if (is_store()) return table_from_store(opened(paths[0], stop), request);
  return paths.size() == 1 ? load_table(paths[0], request, columns) : table_from_files(paths, request, columns);
}

FittedTable Sources::fit(const FitRequest& request, const std::function<void()>& ready) const {
  if (is_store()) {
    const Store store = opened(paths[0], request.options.work.stop);
    ready();
    return fit_store(store, request);
  }
  const fit::Table rows = table(request.table);
  ready();
  return {rows, fit::fit(rows, request.options)};
}

}  // namespace mfss
