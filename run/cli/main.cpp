#include <fmt/format.h>

#include <CLI/CLI.hpp>
#include <csignal>

#include "command.hpp"
#include "host/base/parallel.hpp"
#include "host/text/words.hpp"

namespace mfss::cli {
namespace {

void declare(CLI::App& app, const Command& command, Operands& operands, text::Settings& settings) {
  CLI::App* sub = app.add_subcommand(command.name, command.summary);
  sub->footer(
      fmt::format("Example{}:\n  {}", command.examples.size() > 1 ? "s" : "", text::join(command.examples, "\n  ")));
  if (!command.operand.name.empty()) {
    CLI::Option* operand = sub->add_option(command.operand.name, operands, command.operand.help)->type_name("");
    operand->required(command.operand.placeholder != "[…]");
    if (command.operand.placeholder.find("…") == std::string::npos) operand->expected(1)->allow_extra_args(false);
  }
  for (const auto& group : command.options) {
    for (const auto& [name, placeholder, help] : group) {
      if (placeholder.empty()) {
        sub->add_flag_callback("--" + name, [&settings, key = name] { settings.set(key, "true"); }, help);
      } else {
        sub->add_option_function<std::string>(
               "--" + name, [&settings, key = name](const auto& value) { settings.set(key, value); }, help)
            ->type_name(placeholder);
      }
    }
  }
}

/// Throws for the first word that the parser had no use for, with the nearest known one.
void refuse_extras(const CLI::App& app, const std::vector<Command>& commands) {
  const std::vector<std::string> extras = app.remaining(true);
  if (extras.empty()) return;
  std::vector<std::string> known;
  if (app.get_subcommands().empty()) {
    for (const Command& command : commands) known.push_back(command.name);
  } else if (extras[0].starts_with('-')) {
    for (const CLI::Option* option : app.get_subcommands()[0]->get_options()) known.push_back(option->get_name());
  } else {
    throw std::invalid_argument(fmt::format("{} is one argument too many", text::quote(extras[0])));
  }
  throw std::invalid_argument(fmt::format("{} is not a known {}; did you mean {}?", text::quote(extras[0]),
                                          app.get_subcommands().empty() ? "command" : "option",
                                          text::nearest(extras[0], known)));
}

/// Newer versions of CLI11 would run the lines of an example together.
void keep_lines_of_footer(auto& formatter) {
  if constexpr (requires { formatter.enable_footer_formatting(false); }) formatter.enable_footer_formatting(false);
}

Status dispatch(int argc, char** argv) {
  const std::vector<Command> commands{run_command(),     plan_command(),    status_command(),   merge_command(),
                                      table_command(),   fit_command(),     spectrum_command(), state_command(),
                                      analyse_command(), import_command(),  pdf_command(),      correlate_command(),
                                      report_command(),  devices_command(), bench_command()};
  CLI::App app(
      "Locate a localisation transition and measure its exponents, by multifractal finite-size scaling (MFSS).\n"
      "The symbols are those of Phys. Rev. B 84, 134209 (2011).",
      "mfss");
  app.set_version_flag("--version", "mfss " MFSS_VERSION);
  app.allow_extras()->require_subcommand(0, 1);
  app.get_formatter()->column_width(26);
  keep_lines_of_footer(*app.get_formatter());
  Operands operands;
  text::Settings settings;
  for (const Command& command : commands) declare(app, command, operands, settings);
  app.footer(
      "A first result:\n  mfss run examples/quick.toml --out results/quick\n  mfss report results/quick\n\n"
      "Exit status: 0 done, 1 failed, 2 bad input, 3 stopped early (run again to resume), 4 no result to quote");
  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? kDone : kBadInput;
  }
  refuse_extras(app, commands);
  for (const Command& command : commands) {
    if (app.got_subcommand(command.name)) return command.run(operands, settings);
  }
  std::fputs(app.help().c_str(), stderr);
  return kBadInput;
}

}  // namespace
}  // namespace mfss::cli

int main(int argc, char** argv) {
  namespace cli = mfss::cli;
  std::signal(SIGXFSZ, SIG_IGN);  // so that a limit on file size is an error with a message
  try {
    return cli::dispatch(argc, argv);
  } catch (const mfss::Stopped& stop) {
    cli::note(stop.what());
    return cli::kStopped;
  } catch (const std::invalid_argument& error) {
    cli::note(error.what());
    return cli::kBadInput;
  } catch (const std::bad_alloc&) {
    cli::note("out of memory");
  } catch (const std::exception& error) {
    cli::note(error.what());
  }
  return cli::kFailed;
}
