#include <unistd.h>

#include <stdexcept>

#include "command.hpp"

namespace mfss::cli {
namespace {

/// Becomes the Python package's own command: the one beside this program, or else the one on the PATH.
Status execute_report(const Operands& operands, const text::Settings& settings) {
  std::vector<std::string> words{"mfss-report"};
  if (const auto out = settings.string("out")) words.push_back("--out=" + *out);
  if (settings.flag("complete")) words.emplace_back("--complete");
  words.insert(words.end(), {"--", operands[0]});
  std::vector<char*> arguments(words.size() + 1);
  for (std::size_t i = 0; i < words.size(); ++i) arguments[i] = words[i].data();

  std::error_code unknown;
  const std::filesystem::path self = std::filesystem::read_symlink("/proc/self/exe", unknown);
  if (!unknown) execv((self.parent_path() / words[0]).c_str(), arguments.data());
  execvp(arguments[0], arguments.data());
  throw std::runtime_error(
      "the report needs the Python package mfss, which is not installed; in the folder of the source, run "
      "`pip install .` in a virtual environment, or scripts/quickstart");
}

}  // namespace

Command report_command() {
  return {.name = "report",
          .summary = "Write one HTML page, and each figure as a PDF, from all that a folder holds",
          .examples = {"mfss report results/quick"},
          .operand = {"DIR", "", "a store, or the folder of a saved fit"},
          .options = {{{"out", "DIR", "where to write them (default: DIR/report)"},
                       {"complete", "", "first compute and save what is missing: a fit, the spectrum, C(q, l)"}}},
          .run = execute_report};
}

}  // namespace mfss::cli
