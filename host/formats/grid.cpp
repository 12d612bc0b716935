#include "host/formats/grid.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

#include "host/text/numbers.hpp"
#include "host/text/words.hpp"

namespace mfss::formats {

std::string name_of(const Shape& shape) { return fmt::format("{}", fmt::join(shape, "x")); }

std::size_t checked_sites(const Shape& shape) {
  std::size_t sites = 1;
  for (const std::size_t side : shape) {
    if (side == 0) refuse("its grid of {} holds no values", name_of(shape));
    if (side > kMostSites / sites)
      refuse("a grid of {} is too large; the limit is {} sites, which is 512x512x512", name_of(shape), kMostSites);
    sites *= side;
  }
  return sites;
}

std::optional<Shape> equal_sides(std::size_t sites, int dimension) {
  const auto side = static_cast<std::size_t>(std::llround(std::pow(static_cast<double>(sites), 1.0 / dimension)));
  return side > 1 && cell_count(side, dimension) == sites ? std::optional(Shape(dimension, side)) : std::nullopt;
}

namespace {

bool is_space(char c) { return c == ' ' || (c >= '\t' && c <= '\r'); }

/// Of the first number of a word in which several run together; zero if that is not certain.
std::size_t first_length(std::string_view word) {
  const auto is_one_of = [&](std::size_t at, std::string_view letters) {
    return at < word.size() && letters.find(word[at]) != std::string_view::npos;
  };
  const auto after_digits = [&](std::size_t at) {
    return std::min(word.find_first_not_of("0123456789", at), word.size());
  };
  const std::size_t point = after_digits(is_one_of(0, "+-") ? 1 : 0);
  if (!is_one_of(point, ".")) return 0;
  const std::size_t mantissa = after_digits(point + 1);
  if (mantissa == word.size()) return mantissa;

  const bool lettered = is_one_of(mantissa, "eEdDqQ");
  const std::size_t start = mantissa + (lettered ? 1 : 0) + (is_one_of(mantissa + (lettered ? 1 : 0), "+-") ? 1 : 0);
  if (start == mantissa) return 0;
  const std::size_t end = after_digits(start);
  const std::size_t digits = end - start;
  if (!is_one_of(end, ".")) return lettered || digits == 3 ? end : 0;
  // The digits reach up to the point of the next number.
  if (lettered) return digits < 2 || digits > 4 ? 0 : start + std::max<std::size_t>(digits - 1, 2);
  return digits < 3 ? mantissa : 0;  // or else the sign could be an exponent's
}

}  // namespace

void append_numbers(std::string_view word, std::vector<double>& numbers) {
  if (const std::optional<double> value = text::parse_number(word)) return numbers.push_back(*value);
  if (word.find("**") != std::string_view::npos)
    refuse("{} stands for a number that did not fit its Fortran format", text::quote(word));
  if (const std::size_t star = word.find('*'); star != std::string_view::npos) {
    const double count = text::parse_number(word.substr(0, star)).value_or(0);
    const std::optional<double> value = text::parse_number(word.substr(star + 1));
    if (!value || !(count >= 1) || count != std::floor(count)) refuse("{} is not a number", text::quote(word));
    if (count + static_cast<double>(numbers.size()) > kMostSites)
      refuse("{} makes too many values; the limit is {}", text::quote(word), kMostSites);
    numbers.insert(numbers.end(), static_cast<std::size_t>(count), *value);
    return;
  }
  for (std::string_view rest = word; !rest.empty();) {
    const std::size_t length = first_length(rest);
    const std::optional<double> value = text::parse_number(rest.substr(0, length));
    if (!value && std::ranges::count(word, '.') > 1 &&
        word.find_first_not_of("0123456789.+-eEdD") == std::string_view::npos)
      refuse("the numbers in {} run together, and could be parted in several ways; write them with spaces",
             text::quote(word));
    if (!value) refuse("{} is not a number", text::quote(word));
    numbers.push_back(*value);
    rest.remove_prefix(length);
  }
}

std::string_view take_word(std::string_view& text) {
  const auto* start = std::ranges::find_if_not(text, is_space);
  const std::string_view word(start, std::find_if(start, text.end(), is_space));
  text = {word.end(), text.end()};
  return word;
}

}  // namespace mfss::formats
