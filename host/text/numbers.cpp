#include "host/text/numbers.hpp"

#include <charconv>
#include <limits>
#include <string>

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

}  // namespace mfss::text
