// Named values as a user gave them: as text on the command line, and with their types in a campaign file or in Python.
#pragma once

#include <cstdint>
#include <nlohmann/json.hpp>
#include <optional>
#include <string>
#include <vector>

namespace mfss {

using Json = nlohmann::ordered_json;

/// Indented, with a final newline. Bytes of a user's text that are not UTF-8 are replaced.
std::string dump(const Json& json);

}  // namespace mfss

namespace mfss::text {

struct Option {
  std::string name;         ///< as on the command line, without the dashes in front
  std::string placeholder;  ///< for the value; empty for a flag
  std::string help;
};

/// A finite number, or the text of one: a decimal, or a fraction such as 1/15.
std::optional<double> number_in(const Json& value);

/// As it would be typed on the command line.
std::string as_typed(const Json& value);

/// Every getter gives nothing if the name is not set, and throws std::invalid_argument with the name, the value and the
/// rule if the value is of the wrong kind.
class Settings {
 public:
  using Named = std::pair<std::string, std::vector<Json>>;

  /// Messages call "box-min" `--box-min` if there is no section, and otherwise the section followed by `box_min`.
  explicit Settings(std::optional<std::string> section = {}) : section_(std::move(section)) {}

  void set(const std::string& name, Json value) { values_[name] = std::move(value); }
  [[nodiscard]] bool has(const std::string& name) const { return values_.contains(name); }
  /// By name.
  [[nodiscard]] const Json& values() const { return values_; }
  [[nodiscard]] std::string label(std::string name) const;

  /// Throws "label: value rule".
  [[noreturn]] void refuse(const std::string& name, const std::string& rule) const;
  void require(const std::string& name) const;

  [[nodiscard]] std::optional<std::string> string(const std::string& name) const;
  [[nodiscard]] bool flag(const std::string& name) const;
  [[nodiscard]] std::optional<double> number(const std::string& name) const;
  /// A list, or a text with commas between them.
  [[nodiscard]] std::optional<std::vector<double>> numbers(const std::string& name) const;
  [[nodiscard]] std::optional<std::int64_t> integer(const std::string& name, std::int64_t least = INT64_MIN,
                                                    std::int64_t most = INT64_MAX) const;
  /// The position of the value among `choices`.
  [[nodiscard]] std::optional<std::size_t> choice(const std::string& name,
                                                  const std::vector<std::string>& choices) const;
  /// A table, or a text such as "y=-4,-1,nu=1,2": each name with its values. Values before any name get an empty one.
  [[nodiscard]] std::vector<Named> named(const std::string& name) const;

 private:
  std::optional<std::string> section_;
  Json values_ = Json::object();
};

}  // namespace mfss::text
