#include <fmt/format.h>

#include "analysis/tables.hpp"

namespace mfss {

std::vector<std::string> condense(const std::vector<std::string>& warnings) {
  std::map<std::string, int> counts;
  std::vector<std::string> firsts;
  const auto kind = [](const std::string& warning) { return warning.substr(0, warning.rfind(": ")); };
  for (const std::string& warning : warnings) {
    if (++counts[kind(warning)] == 1) firsts.push_back(warning);
  }
  for (std::string& warning : firsts) {
    if (const int more = counts[kind(warning)] - 1; more > 0) warning += fmt::format(" (and {} more)", more);
  }
  return firsts;
}

}  // namespace mfss
