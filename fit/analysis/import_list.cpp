#include <algorithm>
#include <map>

#include "fit/analysis/import.hpp"
#include "host/model/sample.hpp"
#include "host/text/files.hpp"
#include "host/text/sheet.hpp"
#include "host/text/words.hpp"

namespace mfss {
namespace {

constexpr std::size_t kLongestList = std::size_t{256} << 20U;

std::string column_name(const std::string& cell) {
  static const std::map<std::string, std::string> kNames{
      {"w", "W"}, {"disorder", "W"}, {"path", "file"}, {"filename", "file"}, {"files", "file"}, {"samples", "sample"}};
  const std::string name = text::lower(cell);
  return kNames.contains(name) ? kNames.at(name) : name;
}

}  // namespace

std::vector<ImportEntry> parse_import_list(const std::string& text, const std::string& origin) {
  const text::Sheet sheet(text, origin, {.numeric = {"W"}, .textual = {"file"}, .canonical = column_name});
  sheet.require_rows("file, W");
  const std::size_t file = sheet.column("file");
  const std::size_t disorder = sheet.column("W");
  const bool grouped = !sheet.columns("sample").empty();
  std::vector<ImportEntry> entries;
  for (std::size_t row = 0; row < sheet.rows(); ++row) {
    if (sheet.cell(row, file).empty()) sheet.refuse(row, "the cell for file is empty");
    entries.push_back({sheet.cell(row, file), canonical_disorder(sheet.number(row, disorder)) + 0.0,
                       grouped ? sheet.cell(row, sheet.column("sample")) : ""});
  }
  return entries;
}

std::vector<ImportEntry> read_import_list(const std::filesystem::path& path) {
  std::vector<ImportEntry> entries = parse_import_list(text::read_file(path, kLongestList), path.string());
  for (ImportEntry& entry : entries) {
    std::string name = entry.file.string();
    std::error_code ignored;
    if (name.find('\\') != std::string::npos && !std::filesystem::exists(path.parent_path() / name, ignored))
      std::ranges::replace(name, '\\', '/');  // a list from Windows
    entry.file = path.parent_path() / name;
  }
  return entries;
}

}  // namespace mfss
