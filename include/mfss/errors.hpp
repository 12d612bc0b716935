// How work is refused, fails, warns or is stopped. An error says which setting is at fault, so that each front end can
// spell it in its own way.
//
//   try {
//     mfss::state({.size = 8, .disorder = 16.5}, 0, {.device = "gpu"});
//   } catch (const mfss::BadInput& error) {
//     error.setting();   // "device"
//     error.what();      // "device: ..."
//   }
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <stdexcept>
#include <string>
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

/// What the errors of both kinds carry beside their message.
class Mentions {
 public:
  explicit Mentions(std::vector<Mention> mentions)
      : mentions_(std::make_shared<std::vector<Mention>>(std::move(mentions))) {}

  /// The keyword of the first setting that the message names; empty if it names none.
  [[nodiscard]] std::string setting() const;
  [[nodiscard]] const std::vector<Mention>& mentions() const { return *mentions_; }

 protected:
  [[nodiscard]] std::string respelled(std::string message, Spelling spelling) const;

 private:
  std::shared_ptr<const std::vector<Mention>> mentions_;  ///< shared, so that copying an error cannot fail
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

/// A doubt about a result that is still given.
struct Warning {
  bool operator==(const Warning&) const = default;

  std::string code;  ///< for programs; docs/fitting.md lists them, and they never change
  std::string text;  ///< for people
};

/// Thrown out of a long computation whose `Work::stop` said so.
struct Stopped : std::runtime_error {
  Stopped() : std::runtime_error("stopped before the end") {}
};

struct Work {
  int threads = 1;
  /// Asked on the calling thread only: between its items, and while it waits for the other threads. May be empty.
  std::function<bool()> stop;
};

}  // namespace mfss
