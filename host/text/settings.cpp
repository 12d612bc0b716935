#include "host/text/settings.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <stdexcept>

#include "host/base/errors.hpp"
#include "host/text/numbers.hpp"
#include "host/text/words.hpp"

std::string mfss::dump(const Json& json) { return json.dump(1, ' ', false, Json::error_handler_t::replace) + "\n"; }

namespace mfss::text {
namespace {

/// The entries of a list, or of a text with commas between them. Any other value is a list of one.
std::vector<Json> entries_of(const Json& value) {
  std::vector<Json> entries;
  if (value.is_string()) {
    for (const std::string_view piece : split(value.get_ref<const std::string&>(), ',')) entries.emplace_back(piece);
  } else if (value.is_array()) {
    for (const Json& entry : value) std::ranges::move(entries_of(entry), std::back_inserter(entries));
  } else {
    entries.push_back(value);
  }
  return entries;
}

}  // namespace

std::optional<double> number_in(const Json& value) {
  double number = value.is_number() ? value.get<double>() : NAN;
  if (value.is_string()) {
    const std::vector<std::string_view> parts = split(value.get_ref<const std::string&>(), '/');
    if (parts.size() <= 2) number = parse_number(parts.front()).value_or(NAN);
    if (parts.size() == 2) number /= parse_number(parts.back()).value_or(NAN);
  }
  return std::isfinite(number) ? std::optional(number) : std::nullopt;
}

std::string as_typed(const Json& value) {
  if (value.is_string()) return value;
  if (value.is_number_float()) return fmt::to_string(value.get<double>());
  if (value.is_primitive()) return value.dump();
  std::vector<std::string> pieces;
  for (const auto& [name, entry] : value.items())
    pieces.push_back((value.is_object() ? name + "=" : "") + as_typed(entry));
  return join(pieces, ",");
}

std::string Settings::label(std::string name) const {
  if (!section_) return setting(name).on_command_line;
  std::ranges::replace(name, '-', '_');
  return *section_ + name;
}

void Settings::refuse(const std::string& name, const std::string& rule) const {
  const std::string value = as_typed(values_.at(name));
  throw bad_input("{}: {} {}", labelled(label(name)), parse_number(value) ? value : quote(value), rule);
}

void Settings::require(const std::string& name) const {
  if (!has(name)) throw bad_input("{} is required", labelled(label(name)));
}

std::optional<std::string> Settings::string(const std::string& name) const {
  return has(name) ? std::optional(as_typed(values_.at(name))) : std::nullopt;
}

bool Settings::flag(const std::string& name) const { return choice(name, {"false", "true"}) == 1U; }

std::optional<double> Settings::number(const std::string& name) const {
  if (!has(name)) return std::nullopt;
  const std::optional<double> value = number_in(values_.at(name));
  if (!value) refuse(name, "is not a finite number, such as 0.1 or 1/15");
  return value;
}

std::optional<std::vector<double>> Settings::numbers(const std::string& name) const {
  if (!has(name)) return std::nullopt;
  std::vector<double> values;
  for (const Json& entry : entries_of(values_.at(name))) {
    const std::optional<double> value = number_in(entry);
    if (!value) refuse(name, "is not a list of finite numbers with commas between them");
    values.push_back(*value);
  }
  return values;
}

std::optional<std::int64_t> Settings::integer(const std::string& name, std::int64_t least, std::int64_t most) const {
  if (!has(name)) return std::nullopt;
  const std::string text(trim(*string(name)));  // a double would round a large seed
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
  const auto found = std::ranges::find(choices, lower(*string(name)));
  if (found == choices.end()) refuse(name, "is not one of " + join(choices, ", "));
  return found - choices.begin();
}

std::vector<Settings::Named> Settings::named(const std::string& name) const {
  std::vector<Named> found;
  if (!has(name)) return found;
  if (values_.at(name).is_object()) {
    for (const auto& [key, value] : values_.at(name).items()) found.emplace_back(key, entries_of(value));
    return found;
  }
  for (const Json& entry : entries_of(values_.at(name))) {
    const std::string piece = as_typed(entry);
    const std::size_t sign = piece.find('=');
    if (sign != std::string::npos || found.empty())
      found.emplace_back().first = trim(piece.substr(0, sign == std::string::npos ? 0 : sign));
    found.back().second.emplace_back(trim(piece.substr(sign + 1)));
  }
  return found;
}

}  // namespace mfss::text
