#include "host/text/plus_minus.hpp"

#include <algorithm>

#include "host/text/words.hpp"

namespace mfss::text {

std::optional<std::array<std::string, 2>> around_plus_minus(const std::string& cell) {
  for (const std::string_view mark : {"±", "+/-", "+-", "+/−", "\\pm"}) {
    if (const std::size_t at = cell.find(mark); at != std::string::npos)
      return std::array{std::string(trim(cell.substr(0, at))), std::string(trim(cell.substr(at + mark.size())))};
  }
  return std::nullopt;
}

bool is_plus_minus(const std::string& cell) { return around_plus_minus(cell) == std::array<std::string, 2>(); }

std::optional<std::array<std::string, 2>> value_and_error(const std::string& cell) {
  if (auto parts = around_plus_minus(cell)) return parts;
  // The digits in brackets stand for the value's last ones. An exponent after the brackets is that of both.
  const std::size_t open = cell.find('(');
  const std::size_t close = cell.find_first_not_of("0123456789", open + 1);
  if (open == std::string::npos || close == std::string::npos || close == open + 1 || cell[close] != ')' ||
      cell.find_first_of("eEdD") < open)
    return std::nullopt;
  const std::size_t mark = std::min(cell.find_first_of(".,"), open);
  const std::size_t decimals = mark == open ? 0 : open - mark - 1;
  std::string error = std::string(decimals, '0') + cell.substr(open + 1, close - open - 1);
  if (decimals > 0) error.insert(error.size() - decimals, 1, cell[mark]);
  const std::string exponent = cell.substr(close + 1);
  return std::array{cell.substr(0, open) + exponent, error + exponent};
}

}  // namespace mfss::text
