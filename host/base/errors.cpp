#include "host/base/errors.hpp"

#include <algorithm>
#include <map>
#include <utility>

namespace mfss {

Mention setting(std::string_view name) {
  std::string keyword(name);
  std::ranges::replace(keyword, '-', '_');
  return {keyword, fmt::format("--{}", name)};
}

Mention labelled(std::string_view label) {
  return label.starts_with("--") ? setting(label.substr(2)) : Mention{std::string(label), std::string(label)};
}

Mention operation(std::string_view command, std::string_view keyword) {
  return {keyword.empty() ? fmt::format("{}()", command) : std::string(keyword), fmt::format("`mfss {}`", command),
          false};
}

std::string Mentions::setting() const {
  const auto first = std::ranges::find_if(mentions(), &Mention::is_setting);
  return first == mentions().end() ? "" : first->keyword;
}

std::string Mentions::respelled(std::string message, Spelling spelling) const {
  std::size_t from = 0;
  for (const Mention& mention : mentions()) {
    const std::size_t at = message.find(mention.on_command_line, from);
    if (at == std::string::npos) continue;
    message.replace(at, mention.on_command_line.size(), mention.spelled(spelling));
    from = at + mention.spelled(spelling).size();
  }
  return message;
}

void condense(std::vector<Warning>& warnings) {
  std::map<std::string, int> counts;
  for (const Warning& warning : warnings) ++counts[warning.code];
  for (const auto& [code, text] : std::exchange(warnings, {})) {
    if (const auto count = counts.extract(code))
      warnings.push_back({code, count.mapped() > 1 ? fmt::format("{} (and {} more)", text, count.mapped() - 1) : text});
  }
}

std::vector<std::string> texts_of(const std::vector<Warning>& warnings) {
  std::vector<std::string> texts(warnings.size());
  std::ranges::transform(warnings, texts.begin(), &Warning::text);
  return texts;
}

std::vector<std::string> codes_of(const std::vector<Warning>& warnings) {
  std::vector<std::string> codes(warnings.size());
  std::ranges::transform(warnings, codes.begin(), &Warning::code);
  return codes;
}

}  // namespace mfss
