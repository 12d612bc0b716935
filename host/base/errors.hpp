// Errors that say which setting is at fault, so that each front end can spell it in its own way.
//
//   try {
//     mfss::compute_state({.size = 8, .disorder = 16.5}, 0, {.device = "gpu"});
//   } catch (const mfss::BadInput& error) {
//     error.setting();                          // "device"
//     error.message(mfss::Spelling::keyword);   // "device: ..."
//     error.what();                             // "--device: ...", as released
//   }
#pragma once

#include <fmt/format.h>

#include <cstdint>
#include <stdexcept>
#include <string>
#include <string_view>
#include <tuple>
#include <type_traits>
#include <utility>
#include <vector>

namespace mfss {

enum class Spelling : std::uint8_t {
  command_line,  ///< --box-min, `mfss run`
  keyword,       ///< box_min, run(): as in Python and C++
};

/// A setting or an operation that a message speaks of.
struct Mention {
  [[nodiscard]] const std::string& spelled(Spelling spelling) const {
    return spelling == Spelling::keyword ? keyword : on_command_line;
  }

  std::string keyword, on_command_line;
  bool is_setting = true;
};

/// From its name with hyphens, such as "box-min".
Mention setting(std::string_view name);
/// From the label that a caller has chosen for it: "--size", or a key of a file, such as "grid.sizes".
Mention labelled(std::string_view label);
/// `keyword` is for one whose function has another name than its command.
Mention operation(std::string_view command, std::string_view keyword = {});

/// What the errors of both kinds carry beside their message.
class Mentions {
 public:
  explicit Mentions(std::vector<Mention> mentions) : mentions_(std::move(mentions)) {}

  /// The keyword of the first setting that the message names; empty if it names none.
  [[nodiscard]] std::string setting() const;
  [[nodiscard]] const std::vector<Mention>& mentions() const { return mentions_; }

 protected:
  [[nodiscard]] std::string respelled(std::string message, Spelling spelling) const;

 private:
  std::vector<Mention> mentions_;
};

template <typename Standard>
class Error : public Standard, public Mentions {
 public:
  /// `message` has the command line's spelling, which `what()` gives back.
  explicit Error(const std::string& message, std::vector<Mention> mentioned = {})
      : Standard(message), Mentions(std::move(mentioned)) {}

  [[nodiscard]] std::string message(Spelling spelling) const { return respelled(this->what(), spelling); }
};

/// The user can mend it.
using BadInput = Error<std::invalid_argument>;
/// The input was good, but the work could not be done.
using Failure = Error<std::runtime_error>;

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

}  // namespace mfss

/// For notes and warnings, which are kept as text in the results, and so have the command line's spelling.
template <>
struct fmt::formatter<mfss::Mention> : fmt::formatter<fmt::string_view> {
  auto format(const mfss::Mention& mention, fmt::format_context& context) const {
    return fmt::format_to(context.out(), "{}", mention.on_command_line);
  }
};
