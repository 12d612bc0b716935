// Making errors and warnings.
#pragma once

#include <fmt/format.h>

#include <string>
#include <string_view>
#include <tuple>
#include <type_traits>
#include <utility>
#include <variant>
#include <vector>

#include "mfss/errors.hpp"

namespace mfss {

/// From its name with hyphens, such as "box-min".
Mention setting(std::string_view name);
/// From the label that a caller has chosen for it: "--size", or a key of a file, such as "grid.sizes".
Mention labelled(std::string_view label);
/// `keyword` is for one whose function has another name than its command.
Mention operation(std::string_view command, std::string_view keyword = {});

/// An error whose message is formatted from `arguments`. It carries those that are a Mention, and the mentions of any
/// exception among them, which stands for its message.
template <typename Kind, typename... Arguments>
Kind make_error(fmt::string_view format, const Arguments&... arguments) {
  std::vector<Mention> mentions;
  [[maybe_unused]] const auto shown = [&]<typename T>(const T& argument) -> decltype(auto) {
    if constexpr (std::is_same_v<T, Mention>) {
      mentions.push_back(argument);
      return (argument.on_command_line);
    } else if constexpr (std::is_base_of_v<std::exception, T>) {
      if (const auto* own = dynamic_cast<const Mentions*>(&argument))
        mentions.insert(mentions.end(), own->mentions().begin(), own->mentions().end());
      return std::string_view(argument.what());
    } else {
      return argument;
    }
  };
  // Braces evaluate from left to right, which keeps the mentions in the order of the message.
  const std::tuple<decltype(shown(arguments))...> parts{shown(arguments)...};
  return Kind(
      std::apply([&](const auto&... part) { return fmt::vformat(format, fmt::make_format_args(part...)); }, parts),
      std::move(mentions));
}

template <typename... Arguments>
BadInput bad_input(fmt::string_view format, const Arguments&... arguments) {
  return make_error<BadInput>(format, arguments...);
}

template <typename... Arguments>
Failure failure(fmt::string_view format, const Arguments&... arguments) {
  return make_error<Failure>(format, arguments...);
}

/// Calls `action`, and puts `what` before any refusal of it: the name of a file, or the place of a sample.
template <typename Action>
auto naming(std::string_view what, const Action& action) {
  try {
    return action();
  } catch (const std::invalid_argument& cause) {
    throw bad_input("{}: {}", what, cause);
  }
}

/// A result, or why the input gives none. It is for work that is only tried, so that a refusal is no exception.
template <typename T>
class OrRefusal {
 public:
  OrRefusal(T result) : outcome_(std::move(result)) {}
  OrRefusal(const BadInput& refusal) : outcome_(refusal) {}

  explicit operator bool() const { return outcome_.index() == 0; }
  [[nodiscard]] const BadInput& refusal() const { return std::get<BadInput>(outcome_); }
  // These throw the refusal if there is one.
  T& operator*() & { return *this ? std::get<T>(outcome_) : throw refusal(); }
  T operator*() && { return std::move(**this); }
  T* operator->() { return &**this; }

 private:
  std::variant<T, BadInput> outcome_;
};

/// For any result with `warnings`.
void add_warning(auto& result, std::string code, std::string text) {
  result.warnings.push_back({std::move(code), std::move(text)});
}

/// Puts those of `earlier` before the result's own.
void inherit_warnings(auto& result, const auto& earlier) {
  result.warnings.insert(result.warnings.begin(), earlier.warnings.begin(), earlier.warnings.end());
}

/// Of the warnings with one code, keeps the first and counts the rest.
void condense(std::vector<Warning>& warnings);

std::vector<std::string> texts_of(const std::vector<Warning>& warnings);
std::vector<std::string> codes_of(const std::vector<Warning>& warnings);

}  // namespace mfss

/// For notes and warnings, which are kept as text in the results, and so have the command line's spelling.
template <>
struct fmt::formatter<mfss::Mention> : fmt::formatter<fmt::string_view> {
  auto format(const mfss::Mention& mention, fmt::format_context& context) const {
    return fmt::format_to(context.out(), "{}", mention.on_command_line);
  }
};
