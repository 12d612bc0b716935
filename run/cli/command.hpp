// What the subcommands have in common. Each parses, calls the library and prints.
#pragma once

#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "host/text/settings.hpp"
#include "mfss/errors.hpp"
#include "run/jobs/options.hpp"

namespace mfss::cli {

enum Status : std::uint8_t { kDone = 0, kFailed = 1, kBadInput = 2, kStopped = 3, kNoStableFit = 4 };

using Operands = std::vector<std::string>;

struct Command {
  std::string name, summary;
  std::vector<std::string> examples;
  text::Option operand;  ///< none if it has no name; several if its placeholder is "…", and any number if "[…]"
  std::vector<std::vector<text::Option>> options;
  std::function<Status(const Operands&, const text::Settings&)> run;
};

Command run_command();
Command plan_command();
Command status_command();
Command merge_command();
Command table_command();
Command fit_command();
Command spectrum_command();
Command state_command();
Command analyse_command();
Command import_command();
Command pdf_command();
Command correlate_command();
Command report_command();
Command devices_command();
Command bench_command();

text::Option json_option();

/// `--out DIR`, for a command that can leave its result there as `name`, where `mfss report` finds it.
text::Option save_option(const std::string& name);
/// Makes that folder, so that a bad one is refused before the work, and returns what saves the result if it is wanted.
std::function<void(const std::string&)> saver(const text::Settings& settings, const std::string& name);

/// To standard output. Throws if that fails.
void print(std::string_view text);
/// A line to standard error.
void note(const std::string& message);
void warn(const std::vector<Warning>& warnings);

/// From now on SIGINT, SIGTERM and SIGUSR1 only make the returned function true. A second SIGINT ends the process.
std::function<bool()> catch_stop_signals();

}  // namespace mfss::cli
