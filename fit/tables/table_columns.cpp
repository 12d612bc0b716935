#include "fit/tables/table_columns.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <filesystem>
#include <map>

#include "fit/tables/table_reader.hpp"
#include "host/base/errors.hpp"
#include "host/text/numbers.hpp"
#include "host/text/words.hpp"

namespace mfss::fit {
namespace {

constexpr std::string_view kDigits = "0123456789";

bool is_letter(char c) { return std::isalpha(static_cast<unsigned char>(c)) != 0; }

std::string plain_name(std::string_view cell) {
  std::string name = text::lower(text::trim(cell));
  std::ranges::replace(name, ' ', '_');
  return name;
}

/// The roles that a header's cells have by their names.
class Roles {
 public:
  Roles(const std::vector<std::string>& columns, std::string_view control) {
    if (text::can_name_control(control)) roles_[text::lower(control)] = "W";
    if (std::ranges::none_of(columns, [](const std::string& each) { return each.find('=') != std::string::npos; }))
      return;
    std::map<std::string, std::string> renamed;
    for (const std::string& each : columns) {
      const std::size_t sign = each.find('=');
      const std::string role = plain_name(each.substr(0, sign));
      if (sign == std::string::npos || !roles_.contains(role) || sign + 1 == each.size()) {
        throw std::invalid_argument(fmt::format(
            "columns: {} is not ROLE=NAME, with the role W, L, l, value or error; or list all columns in order",
            text::quote(each)));
      }
      renamed[plain_name(each.substr(sign + 1))] = roles_.at(role);
      wanted_.push_back(each.substr(sign + 1));
      // A table may have both lengths, so naming one leaves the other its usual names.
      if (roles_.at(role) != "L") replaced_.push_back(roles_.at(role));
    }
    std::erase_if(roles_, [&](const auto& entry) { return std::ranges::count(replaced_, entry.second) > 0; });
    for (const auto& [name, role] : renamed) roles_[name] = role;
  }

  /// The header's names that the user gave roles to.
  [[nodiscard]] const std::vector<std::string>& wanted() const { return wanted_; }

  std::string operator()(const std::string& cell) const {
    std::string name = plain_name(cell);
    if (roles_.contains(name)) return roles_.at(name);
    if (std::ranges::count(replaced_, name) > 0) return "other " + name;
    return wide_name(name).value_or(name);
  }

 private:
  /// Of "value_16", "error_L16", "L=16" or "L16_err".
  [[nodiscard]] std::optional<std::string> wide_name(const std::string& name) const {
    const std::size_t last = name.find_last_of(kDigits);
    if (last == std::string::npos) return std::nullopt;
    const std::size_t first = name.find_last_not_of(kDigits, last) + 1;
    const auto stripped = [](std::string part) {
      constexpr std::string_view kJoints = "_-=()[]";
      part.erase(part.find_last_not_of(kJoints) + 1);
      return part.erase(0, part.find_first_not_of(kJoints));
    };
    std::string before = stripped(name.substr(0, first));
    const bool says_size = before == "l" || before.ends_with("_l") || before.ends_with("(l");
    if (says_size) before = stripped(before.substr(0, before.size() - 1));
    const std::string after = stripped(name.substr(last + 1));
    const std::string rest = before + (before.empty() || after.empty() ? "" : "_") + after;
    const std::string role = rest.empty() && says_size ? "value" : roles_.contains(rest) ? roles_.at(rest) : "";
    if (role != "value" && role != "error") return std::nullopt;
    return fmt::format("{}@{}", role, text::parse_number(name.substr(first, last + 1 - first)).value_or(0));
  }

  std::map<std::string, std::string> roles_{
      {"w", "W"},         {"disorder", "W"},  {"l", "L"},       {"size", "L"},      {"box", "L"},
      {"value", "value"}, {"error", "error"}, {"err", "error"}, {"sigma", "error"}, {"stderr", "error"}};
  std::vector<std::string> wanted_, replaced_;
};

bool holds_values(const std::string& name) { return name == "value" || name.starts_with("value@"); }

/// The number after an L that is a word of its own or begins one, as in "L = 16", "run_l16" and "binderL16".
std::optional<double> size_after_letter(std::string_view text, bool needs_sign) {
  std::optional<double> found;
  for (std::size_t at = 0; at < text.size(); ++at) {
    const bool spelt = text::lower(text.substr(at, 4)) == "size";
    const bool begins = at == 0 || !is_letter(text[at - 1]) || (text[at] == 'L' && text[at - 1] >= 'a');
    if (!begins || (!spelt && text[at] != 'L' && (text[at] != 'l' || needs_sign))) continue;
    const std::size_t letters = at + (spelt ? 4 : 1);
    const std::size_t first = text.find_first_not_of(needs_sign ? " \t=:" : "=_-", letters);
    if (first == std::string_view::npos || kDigits.find(text[first]) == std::string_view::npos) continue;
    const std::size_t end = std::min(text.find_first_not_of(kDigits, first), text.size());
    // "L = 8, 16, 32", "L = 8..32" and "L8-32" are about the whole table.
    const std::size_t next = text.find_first_not_of(needs_sign ? " \t,;.-" : "-", end);
    if (found || (next != std::string_view::npos && kDigits.find(text[next]) != std::string_view::npos))
      return std::nullopt;
    found = text::parse_number(text.substr(first, end - first));
  }
  return found;
}

}  // namespace

std::optional<double> size_in_label(std::string_view label) { return size_after_letter(label, true); }

std::optional<double> size_in_name(const std::string& path) {
  const std::filesystem::path file(path);
  const std::string name = file.filename().string();
  if (const auto size = size_after_letter(name, false)) return size;
  if (const auto size = size_after_letter(file.parent_path().filename().string(), false)) return size;
  const std::size_t first = name.find_first_of(kDigits);
  if (first == std::string::npos) return std::nullopt;
  const std::string number = name.substr(first, name.find_last_of(kDigits) + 1 - first);
  const std::vector<std::string_view> sides = text::split(number, 'x');  // "16", "16x16" or "16x16x16"
  const bool is_size = sides[0].find_first_not_of(kDigits) == std::string::npos &&
                       std::ranges::count(sides, sides[0]) == std::ssize(sides);
  return is_size ? text::parse_number(sides[0]) : std::nullopt;
}

bool has_role(const std::string& name) {
  return name == "W" || name == "L" || name.starts_with("error") || holds_values(name) || name.starts_with("corr_");
}

text::Sheet open_sheet(const std::string& text, const std::string& origin, const std::vector<std::string>& columns) {
  // Only a comment makes another name that of the control parameter: a column E is more likely a measured energy.
  constexpr std::string_view kComment = "# control: ";
  const std::size_t at = text.find(kComment);
  const std::string_view rest = at == std::string::npos ? "" : std::string_view(text).substr(at + kComment.size());
  const Roles roles(columns, rest.substr(0, rest.find_first_of(" \t\n,;\"")));
  text::SheetLayout layout{.numeric = {"W", "L", "value", "error"},
                           .canonical = roles,
                           .given = roles.wanted().empty() ? columns : std::vector<std::string>()};

  layout.is_used = has_role;
  layout.is_label = [](std::string_view line) {
    // Such as gnuplot's "L = 16" in quotes. A row of data or a header has more than one cell.
    const std::string_view bare = line.substr(0, line.find_last_not_of(" \t,;|\"") + 1);
    return bare.find_first_of(",;|\t") == std::string_view::npos && std::ranges::count(bare, ' ') <= 3 &&
           size_in_label(bare);
  };
  std::vector<std::string> given(layout.given.size());
  std::ranges::transform(layout.given, given.begin(), roles);
  // A title could pass for a header that needs only two names, so one with all four is looked for first.
  if (given.empty()) {
    if (text::Sheet sheet(text, origin, layout); sheet.has_header()) return sheet;
  }
  layout.numeric = {"W"};
  if (!given.empty()) {
    if (std::ranges::none_of(given, holds_values)) layout.numeric.emplace_back("value");
    std::ranges::copy_if(given, std::back_inserter(layout.numeric),
                         [&](const auto& name) { return name != "W" && layout.is_used(name); });
  }
  layout.is_complete = [](const std::vector<std::string>& names) { return std::ranges::any_of(names, holds_values); };
  return {text, origin, layout};
}

std::optional<std::string> control_in_columns(const std::vector<std::string>& columns) {
  for (const std::string& each : columns) {
    const std::vector<std::string_view> sides = text::split(each, '=');
    std::string name(text::trim(sides.back()));
    if (sides.size() == 2 && Roles({}, "")(std::string(sides[0])) == "W" && name != "W" && text::can_name_control(name))
      return name;
  }
  return std::nullopt;
}

std::vector<ValueColumns> value_columns(const text::Sheet& sheet) {
  const auto error_of = [&](const std::string& name) {
    return sheet.columns(name).empty() ? std::nullopt : std::optional(sheet.column(name));
  };
  if (!sheet.columns("value").empty()) return {{std::nullopt, sheet.column("value"), error_of("error")}};
  std::vector<ValueColumns> found;
  for (const std::string& name : sheet.names()) {
    if (!holds_values(name)) continue;
    const std::string size = name.substr(name.find('@') + 1);
    const std::size_t column = sheet.column(name);
    // Or each value is followed by a column that is just called "error".
    const bool followed = column + 1 < sheet.names().size() && sheet.names()[column + 1] == "error";
    found.push_back({text::parse_number(size), column, followed ? column + 1 : error_of("error@" + size)});
  }
  return found;
}

namespace {

/// Text and numbers in turn, beginning with text. A point between digits belongs to the number.
std::vector<std::string> pieces_of(const std::string& name) {
  const auto is_digit = [&](std::size_t i) {
    return i < name.size() && std::isdigit(static_cast<unsigned char>(name[i])) != 0;
  };
  std::vector<std::string> pieces(1);
  for (std::size_t i = 0; i < name.size(); ++i) {
    const bool in_number = pieces.size() % 2 == 0;
    if ((is_digit(i) || (in_number && name[i] == '.' && is_digit(i + 1))) != in_number) pieces.emplace_back();
    pieces.back() += name[i];
  }
  return pieces;
}

}  // namespace

std::vector<std::optional<double>> sizes_in_names(std::span<const TableText> texts) {
  std::vector<std::optional<double>> sizes;
  std::vector<std::vector<std::string>> names;
  for (const TableText& text : texts) {
    sizes.push_back(size_in_name(text.origin));
    names.push_back(pieces_of(text.origin));
  }
  const auto is_unlike = [&](const auto& name) { return name.size() != names[0].size(); };
  if (std::count(sizes.begin(), sizes.end(), std::nullopt) == 0 || std::ranges::any_of(names, is_unlike)) return sizes;
  std::vector<std::size_t> differing;
  for (std::size_t i = 0; i < names[0].size(); ++i) {
    if (std::ranges::any_of(names, [&](const auto& name) { return name[i] != names[0][i]; })) differing.push_back(i);
  }
  // A folder may repeat the number of its file.
  const auto is_size = [&](const std::vector<std::string>& name) {
    return std::ranges::all_of(differing, [&](std::size_t i) {
      return i % 2 == 1 && name[i] == name[differing[0]] && name[i].find('.') == std::string::npos;
    });
  };
  if (differing.empty() || !std::ranges::all_of(names, is_size)) return sizes;
  for (std::size_t i = 0; i < names.size(); ++i) sizes[i] = text::parse_number(names[i][differing[0]]);
  return sizes;
}

}  // namespace mfss::fit
