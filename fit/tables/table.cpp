#include "fit/tables/table.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <set>

#include "host/base/errors.hpp"
#include "host/text/words.hpp"

namespace mfss::fit {

std::string Block::place(const std::string& control) const {
  return fmt::format("{} = {}, L = {}", control, disorder, size);
}

std::string Table::control() const {
  const std::string name = origin_of("control").value_or("W");
  return text::can_name_control(name) ? name : "W";
}

std::vector<double> Table::sizes() const {
  std::set<double> sizes;
  for (const Block& block : blocks) sizes.insert(block.size);
  return {sizes.begin(), sizes.end()};
}

bool Table::has_one_disorder() const {
  return std::ranges::all_of(blocks, [&](const Block& block) { return block.disorder == blocks[0].disorder; });
}

std::size_t Table::rows() const {
  std::size_t count = 0;
  for (const Block& block : blocks) count += block.rows();
  return count;
}

std::vector<double> Table::ratios() const {
  std::vector<double> all;
  if (is_of_bars()) return all;
  for (const Block& block : blocks) {
    for (const double box : block.boxes) all.push_back(box / block.size);
  }
  std::ranges::sort(all);
  all.erase(std::ranges::unique(all, [](double a, double b) { return std::abs(a - b) < 1e-9 * a; }).begin(), all.end());
  return all;
}

std::optional<std::string> Table::origin_of(const std::string& key) const {
  const auto found = std::ranges::find(origin, key, &std::pair<std::string, std::string>::first);
  return found == origin.end() ? std::nullopt : std::optional(found->second);
}

Table first_exponent_of(Table table) {
  std::erase_if(table.blocks, [](const Block& block) { return block.boxes.at(0) != 1; });
  for (Block& block : table.blocks) block = {block.disorder, block.size, {}, {block.values[0]}, {block.errors[0]}, {1}};
  for (auto& [key, value] : table.origin) value = key == "exponent" ? "z1" : value;
  return table;
}

std::string ratio_name(double ratio) {
  const double whole = std::round(1 / ratio);
  return std::abs(ratio * whole - 1) < 1e-9 ? fmt::format("1/{}", whole) : fmt::format("{}", ratio);
}

namespace {

/// In the order of the enumeration.
constexpr std::array<std::string_view, 4> kModelKinds{"", "paper", "built-in", "own"};

/// On one line. A spreadsheet knows no comments and cuts one into cells, so none of those may begin as a formula or a
/// quotation does.
std::string as_comment(const std::string& text) {
  std::string safe;
  bool begins_cell = false;
  for (const char c : text) {
    if (begins_cell && std::string_view("=+-@\"").find(c) != std::string_view::npos) safe += '\'';
    safe += static_cast<unsigned char>(c) < ' ' ? ' ' : c;
    begins_cell = c == ',' || c == ';' || (begins_cell && safe.back() == ' ');
  }
  return safe;
}

}  // namespace

std::string_view name_of(ModelKind kind) { return kModelKinds[static_cast<std::size_t>(kind)]; }

ModelKind model_kind_named(std::string_view name) {
  const auto* found = std::ranges::find(kModelKinds, name);
  return found == kModelKinds.end() ? ModelKind::unknown : static_cast<ModelKind>(found - kModelKinds.begin());
}

std::string to_csv(const Table& table) {
  std::set<double> boxes;
  for (const Block& block : table.blocks) boxes.insert(block.boxes.begin(), block.boxes.end());

  std::string csv;
  const auto comment = [&](const std::string& key, const std::string& value) {
    csv += fmt::format("# {}: {}\n", key, as_comment(value));
  };
  for (const auto& [key, value] : table.origin) comment(key, value);
  if (table.model_kind != ModelKind::unknown) comment("model kind", std::string(name_of(table.model_kind)));
  for (const auto& [code, text] : table.warnings) {
    comment("warning", text);
    comment("warning code", code);
  }
  csv += table.control() + (boxes.empty() ? ",L,value,error" : ",L,l,value,error");
  for (const double box : boxes) csv += fmt::format(",corr_{}", box);
  csv += '\n';

  for (const Block& block : table.blocks) {
    for (std::size_t i = 0; i < block.rows(); ++i) {
      csv += fmt::format("{},{},", block.disorder, block.size);
      if (!boxes.empty()) csv += fmt::format("{},", block.boxes[i]);
      csv += fmt::format("{},{}", block.values[i], block.errors[i]);
      std::size_t j = 0;
      for (const double box : boxes) {
        csv += ',';
        if (j < block.rows() && block.boxes[j] == box)
          csv += fmt::format("{}", block.correlation[i * block.rows() + j++]);
      }
      csv += '\n';
    }
  }
  return csv;
}

}  // namespace mfss::fit
