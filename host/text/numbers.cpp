#include "host/text/numbers.hpp"

#include <algorithm>
#include <charconv>
#include <limits>
#include <string>

#include "host/text/words.hpp"

namespace mfss::text {
namespace {

std::optional<double> parse_plain(std::string_view text) {
  double value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error == std::errc::invalid_argument || end != text.data() + text.size()) return std::nullopt;
  if (error != std::errc::result_out_of_range) return value;
  const bool tiny = text.find("e-") != std::string_view::npos || text.find("E-") != std::string_view::npos;
  return (text.front() == '-' ? -1 : 1) * (tiny ? 0 : std::numeric_limits<double>::infinity());
}

}  // namespace

std::optional<double> parse_number(std::string_view text) {
  if (const std::optional<double> value = parse_plain(text)) return value;
  if (text.size() > 100) return std::nullopt;
  std::string plain(text.starts_with('+') && !text.starts_with("+-") ? text.substr(1) : text);
  constexpr std::string_view kMinus = "−";
  for (std::size_t at = 0; (at = plain.find(kMinus)) != std::string::npos;) plain.replace(at, kMinus.size(), 1, '-');
  if (const std::size_t letter = plain.find_first_of("dDqQ"); letter != std::string::npos) plain[letter] = 'e';
  // Fortran drops the letter to make room for a third digit.
  const std::size_t sign = plain.find_last_of("+-");
  if (sign != std::string::npos && sign + 4 == plain.size() && plain.find('.') < sign &&
      plain.find_first_of("eE") == std::string::npos) {
    plain.insert(sign, 1, 'e');
  }
  return parse_plain(plain);
}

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
