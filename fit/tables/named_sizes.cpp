#include "fit/tables/named_sizes.hpp"

#include <algorithm>
#include <cctype>

#include "host/text/numbers.hpp"

namespace mfss::fit {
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
