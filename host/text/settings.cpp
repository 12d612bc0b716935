#include "host/text/settings.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <stdexcept>

#include "host/base/errors.hpp"
#include "host/text/numbers.hpp"
#include "host/text/words.hpp"

namespace mfss::text {
namespace {

std::optional<double> parse_fraction(std::string_view text) {
  const std::vector<std::string_view> parts = split(text, '/');
  const std::optional<double> numerator = parse_number(parts.front());
  const std::optional<double> denominator = parts.size() == 1 ? 1.0 : parse_number(parts.back());
  if (parts.size() > 2 || !numerator || !denominator || !std::isfinite(*numerator / *denominator)) return std::nullopt;
  return *numerator / *denominator;
}

}  // namespace

std::string Settings::label(std::string name) const {
  if (!section_) return setting(name).on_command_line;
  std::ranges::replace(name, '-', '_');
  return *section_ + name;
}

void Settings::refuse(const std::string& name, const std::string& rule) const {
  const std::string& value = values_.at(name);
  throw bad_input("{}: {} {}", labelled(label(name)), parse_number(value) ? value : quote(value), rule);
}

void Settings::require(const std::string& name) const {
  if (!has(name)) throw bad_input("{} is required", labelled(label(name)));
}

std::optional<std::string> Settings::string(const std::string& name) const {
  return has(name) ? std::optional(values_.at(name)) : std::nullopt;
}

bool Settings::flag(const std::string& name) const { return choice(name, {"false", "true"}) == 1U; }

std::optional<double> Settings::number(const std::string& name) const {
  if (!has(name)) return std::nullopt;
  const std::optional<double> value = parse_fraction(values_.at(name));
  if (!value) refuse(name, "is not a finite number, such as 0.1 or 1/15");
  return value;
}

std::optional<std::vector<double>> Settings::numbers(const std::string& name) const {
  if (!has(name)) return std::nullopt;
  std::vector<double> values;
  for (const std::string_view piece : split(values_.at(name), ',')) {
    const std::optional<double> value = parse_fraction(piece);
    if (!value) refuse(name, "is not a list of finite numbers with commas between them");
    values.push_back(*value);
  }
  return values;
}

std::optional<std::int64_t> Settings::integer(const std::string& name, std::int64_t least, std::int64_t most) const {
  if (!has(name)) return std::nullopt;
  const std::string_view text = trim(values_.at(name));
  std::int64_t value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error == std::errc::invalid_argument || end != text.data() + text.size()) refuse(name, "is not a whole number");
  if (error != std::errc() || value < least || value > most) {
    refuse(name, fmt::format("is out of range; it must be from {} to {}", least, most));
  }
  return value;
}

std::optional<std::size_t> Settings::choice(const std::string& name, const std::vector<std::string>& choices) const {
  if (!has(name)) return std::nullopt;
  const auto found = std::ranges::find(choices, lower(values_.at(name)));
  if (found == choices.end()) refuse(name, "is not one of " + join(choices, ", "));
  return found - choices.begin();
}

}  // namespace mfss::text
