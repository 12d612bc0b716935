#include "fit/control.hpp"

#include <cctype>

namespace mfss::fit {

std::string control_of(const Table& table) { return table.origin_of("control") == "E" ? "E" : "W"; }

std::string in_terms_of(const std::string& control, std::string message) {
  const auto is_in_word = [&](std::size_t at) {
    return at < message.size() && std::isalpha(static_cast<unsigned char>(message[at])) != 0;
  };
  for (std::size_t at = 0; (at = message.find('W', at)) != std::string::npos; ++at) {
    if (!is_in_word(at - 1) && !is_in_word(at + (message[at + 1] == 'c' ? 2 : 1))) message.replace(at, 1, control);
  }
  return message;
}

}  // namespace mfss::fit
