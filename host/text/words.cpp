#include "host/text/words.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cctype>
#include <cmath>
#include <numeric>
#include <utility>

namespace mfss::text {
namespace {

constexpr auto kBlanks =
    std::to_array<std::string_view>({" ", "\t", "\n", "\f", "\u00a0", "\u202f", "\u200b", "\u3000"});

bool continues_character(char byte) { return (static_cast<unsigned char>(byte) & 0xc0U) == 0x80; }

/// Columns on a terminal. The lead byte 0xcc starts a combining mark, such as the tilde of α̃.
std::size_t width(std::string_view text) {
  return std::ranges::count_if(text, [](char byte) { return !continues_character(byte) && byte != '\xcc'; });
}

std::size_t edit_distance(std::string_view a, std::string_view b) {
  std::vector<std::size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : a) {
    std::size_t diagonal = row[0]++;
    for (std::size_t j = 1; j < row.size(); ++j) {
      const std::size_t replace = diagonal + (letter == b[j - 1] ? 0 : 1);
      diagonal = std::exchange(row[j], std::min({replace, row[j] + 1, row[j - 1] + 1}));
    }
  }
  return row.back();
}

}  // namespace

std::size_t leading_blank(std::string_view text) {
  if (text.empty() || (text[0] > ' ' && text[0] < 0x7f)) return 0;
  const auto* found = std::ranges::find_if(kBlanks, [&](std::string_view blank) { return text.starts_with(blank); });
  return found == kBlanks.end() ? 0 : found->size();
}

std::string_view trim(std::string_view text) {
  while (const std::size_t length = leading_blank(text)) text.remove_prefix(length);
  for (std::size_t before = 0; before != text.size();) {
    before = text.size();
    for (const std::string_view blank : kBlanks) text.remove_suffix(text.ends_with(blank) ? blank.size() : 0);
  }
  return text;
}

std::string lower(std::string_view text) {
  std::string result(text);
  for (char& c : result) c = c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c;
  return result;
}

std::vector<std::string_view> split(std::string_view text, char separator) {
  std::vector<std::string_view> pieces;
  for (std::size_t end = 0; end != std::string_view::npos; text.remove_prefix(end + 1)) {
    end = text.find(separator);
    pieces.push_back(trim(text.substr(0, end)));
  }
  return pieces;
}

std::string join(std::span<const std::string> pieces, std::string_view separator) {
  std::string result;
  for (std::size_t i = 0; i < pieces.size(); ++i) result.append(i == 0 ? "" : separator).append(pieces[i]);
  return result;
}

std::string quote(std::string_view text) {
  std::size_t length = std::min<std::size_t>(text.size(), 70);
  while (length < text.size() && continues_character(text[length])) ++length;
  std::string shown(text.substr(0, length));
  std::ranges::replace_if(shown, [](unsigned char c) { return c < ' ' || c == 0x7f; }, ' ');
  return fmt::format("\"{}{}\"", shown, length < text.size() ? "…" : "");
}

std::string nearest(std::string_view word, std::span<const std::string> known) {
  const std::string typed = lower(word.substr(0, 100));
  return *std::ranges::min_element(known, {}, [&](const std::string& each) { return edit_distance(typed, each); });
}

std::string align(const std::vector<std::vector<std::string>>& rows, std::string_view indent) {
  std::vector<std::size_t> widths;
  for (const auto& row : rows) {
    widths.resize(std::max(widths.size(), row.size()));
    for (std::size_t i = 0; i < row.size(); ++i) widths[i] = std::max(widths[i], width(row[i]));
  }
  std::string result;
  for (const auto& row : rows) {
    result += indent;
    for (std::size_t i = 0; i < row.size(); ++i) result.append(row[i]).append(widths[i] - width(row[i]) + 2, ' ');
    while (result.ends_with(' ')) result.pop_back();
    result += '\n';
  }
  return result;
}

bool can_name_control(std::string_view name) {
  const std::string small = lower(name);
  if (name.empty() || name.size() > 24 || small == "l" || small == "value" || small == "error" ||
      small.starts_with("corr_"))
    return false;
  for (std::size_t i = 0; i < name.size(); ++i) {
    const auto byte = static_cast<unsigned char>(small[i]);
    const bool is_greek = (byte == 0xce || byte == 0xcf) && i + 1 < name.size() && (name[i + 1] & 0xc0) == 0x80;
    i += is_greek ? 1 : 0;
    if (!is_greek && !(byte >= 'a' && byte <= 'z') && (i == 0 || !(byte == '_' || (byte >= '0' && byte <= '9'))))
      return false;
  }
  return true;
}

std::string duration(double seconds) {
  if (seconds < 9.95) return fmt::format("{:.2g} s", seconds);
  if (seconds < 100) return fmt::format("{:.0f} s", seconds);
  if (seconds < 6000) return fmt::format("{:.1f} min", seconds / 60);
  if (seconds < 48 * 3600) return fmt::format("{:.1f} h", seconds / 3600);
  return fmt::format("{:.1f} days", seconds / 86400);
}

std::string byte_size(double bytes) {
  if (bytes < 1e6) return fmt::format("{:.0f} kB", std::ceil(bytes / 1e3));
  if (bytes < 1e9) return fmt::format("{:.1f} MB", bytes / 1e6);
  return fmt::format("{:.1f} GB", bytes / 1e9);
}

}  // namespace mfss::text
