// How often the default fit's intervals hold the truth, and how wide they are beside those at the true orders; and
// how often it gives an answer for a table that only mimics a transition.
//
//     bench_coverage [--sets N] [--first-seed S] [--outside DIR] [--only NAME] [--warnings 1]
//
// DIR holds other people's data, for the grid of a transfer-matrix study.
#include <fmt/format.h>

#include <iostream>

#include "host/text/words.hpp"
#include "main.hpp"
#include "support/coverage.hpp"
#include "support/false_transitions.hpp"

namespace mfss::bench {
namespace {

void run(const std::vector<std::string>& arguments) {
  std::map<std::string, std::string> options{
      {"--sets", "100"}, {"--first-seed", "1"}, {"--outside", ""}, {"--only", ""}, {"--warnings", ""}};
  for (std::size_t i = 0; i < arguments.size(); i += 2) options.at(arguments[i]) = arguments.at(i + 1);
  std::vector<std::vector<std::string>> rows{
      {"data", "answered", "W_c held", "ν held", "exponent held", "W_c's width", "ν's", "exponent's"}};
  for (const testing::KnownTruth& truth : testing::known_truths(MFSS_SOURCE_DIR, options["--outside"])) {
    if (truth.name.find(options["--only"]) == std::string::npos) continue;
    const testing::Coverage found = testing::coverage_of(truth, std::stoi(options["--first-seed"]),
                                                         std::stoi(options["--sets"]), !options["--warnings"].empty());
    rows.push_back({truth.name, fmt::format("{} of {}", found.answered, options["--sets"])});
    for (const char* name : {"Wc", "nu", "exponent"})
      rows.back().push_back(found.held.contains(name) ? fmt::format("{:.0f}%", 100 * found.held.at(name)) : "–");
    for (const char* name : {"Wc", "nu", "exponent"})
      rows.back().push_back(found.held.contains(name)
                                ? fmt::format("{:.2g} ({:.2g})", found.width.at(name), found.width_at_orders.at(name))
                                : "–");
    for (const auto& [code, sets] : found.warned) rows.back().push_back(fmt::format("{} {}", code, sets));
    std::cerr << text::join(rows.back(), "  ") << "\n";
  }
  fmt::print("Widths are medians; in brackets, at the true orders.\n{}", text::align(rows));

  rows = {{"tables with", "wrong answers", "no answer"}};
  for (const auto& [fault, name] : testing::kFaults) {
    if (std::string(name).find(options["--only"]) == std::string::npos) continue;
    const testing::Verdicts found =
        testing::verdicts_on(fault, std::stoi(options["--first-seed"]), std::stoi(options["--sets"]));
    rows.push_back({name, fmt::format("{} of {}", found.wrong, options["--sets"])});
    for (const auto& [code, sets] : found.refused) rows.back().push_back(fmt::format("{} {}", code, sets));
  }
  fmt::print("\n{}", text::align(rows));
}

}  // namespace
}  // namespace mfss::bench

int main(int argc, char** argv) { return mfss::bench::main_of(mfss::bench::run, argc, argv); }
