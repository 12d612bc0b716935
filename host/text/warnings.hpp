// A warning is text for people, and a code for programs. A result keeps the texts in `warnings`, and in `warning_codes`
// the code of each text. docs/formats.md lists the codes.
#pragma once

#include <map>
#include <string>
#include <vector>

namespace mfss {

/// For warnings that are not yet part of a result.
struct Warnings {
  std::vector<std::string> warnings;
  std::map<std::string, std::string> warning_codes;
};

void add_warning(auto& result, const std::string& code, const std::string& text) {
  result.warnings.push_back(text);
  result.warning_codes[text] = code;
}

/// A warning that a user has written has none of ours.
std::string code_of(const auto& result, const std::string& text) {
  return result.warning_codes.contains(text) ? result.warning_codes.at(text) : "other";
}

std::vector<std::string> codes_of(const auto& result) {
  std::vector<std::string> codes(result.warnings.size());
  for (std::size_t i = 0; i < codes.size(); ++i) codes[i] = code_of(result, result.warnings[i]);
  return codes;
}

/// Puts those of `earlier` before the result's own.
void inherit_warnings(auto& result, const auto& earlier) {
  result.warnings.insert(result.warnings.begin(), earlier.warnings.begin(), earlier.warnings.end());
  result.warning_codes.insert(earlier.warning_codes.begin(), earlier.warning_codes.end());
}

/// Of the warnings with one code, keeps the first and counts the rest.
void condense_warnings(auto& result) {
  const Warnings all{std::move(result.warnings), std::move(result.warning_codes)};
  result.warnings = {};
  result.warning_codes = {};
  std::map<std::string, int> counts;
  for (const std::string& code : codes_of(all)) ++counts[code];
  for (const std::string& text : all.warnings) {
    const auto count = counts.extract(code_of(all, text));
    if (count)
      add_warning(result, count.key(),
                  count.mapped() > 1 ? text + " (and " + std::to_string(count.mapped() - 1) + " more)" : text);
  }
}

}  // namespace mfss
