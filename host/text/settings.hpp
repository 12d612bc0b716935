// Named values as a user typed them: on the command line, in a campaign file or in Python.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

namespace mfss::text {

struct Option {
  std::string name;         ///< as on the command line, without the dashes in front
  std::string placeholder;  ///< for the value; empty for a flag
  std::string help;
};

/// Every getter gives nothing if the name is not set, and throws std::invalid_argument with the name, the value and the
/// rule if the value is of the wrong kind.
class Settings {
 public:
  /// Messages call "box-min" `--box-min` if there is no section, and otherwise the section followed by `box_min`.
  explicit Settings(std::optional<std::string> section = {}) : section_(std::move(section)) {}

  void set(const std::string& name, std::string value) { values_[name] = std::move(value); }
  [[nodiscard]] bool has(const std::string& name) const { return values_.contains(name); }
  [[nodiscard]] std::string label(std::string name) const;
  /// Throws "label: value rule".
  [[noreturn]] void refuse(const std::string& name, const std::string& rule) const;
  void require(const std::string& name) const;

  [[nodiscard]] std::optional<std::string> string(const std::string& name) const;
  [[nodiscard]] bool flag(const std::string& name) const;
  /// Finite; a decimal or a fraction such as 1/15.
  [[nodiscard]] std::optional<double> number(const std::string& name) const;
  /// Separated by commas.
  [[nodiscard]] std::optional<std::vector<double>> numbers(const std::string& name) const;
  [[nodiscard]] std::optional<std::int64_t> integer(const std::string& name, std::int64_t least = INT64_MIN,
                                                    std::int64_t most = INT64_MAX) const;
  /// The position of the value among `choices`.
  [[nodiscard]] std::optional<std::size_t> choice(const std::string& name,
                                                  const std::vector<std::string>& choices) const;

 private:
  std::optional<std::string> section_;
  std::map<std::string, std::string> values_;
};

}  // namespace mfss::text
