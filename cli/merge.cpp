#include "host/store/merge.hpp"

#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "analysis/fit_output.hpp"
#include "command.hpp"

namespace mfss::cli {
namespace {

Status execute_merge(const Operands& operands, const text::Settings& settings) {
  settings.require("out");
  const std::string out = settings.string("out").value_or("");
  if (out.empty()) settings.refuse("out", "is not the name of a folder");
  const MergeSummary summary = merge({operands.begin(), operands.end()}, out);
  for (const Store::Damage& damage : summary.damaged) note(damage.message + "; its samples are left out");
  print(settings.flag("json")
            ? dump({{"samples", summary.samples},
                    {"duplicates", summary.duplicates},
                    {"files_read", summary.files_read},
                    {"files_written", summary.files_written},
                    {"damaged", summary.damaged.size()}})
            : fmt::format("{} samples are in {}: {} file(s), made from {}; {} duplicate(s) dropped\n", summary.samples,
                          out, summary.files_written, summary.files_read, summary.duplicates));
  return summary.damaged.empty() ? kDone : kFailed;
}

}  // namespace

Command merge_command() {
  return {.name = "merge",
          .summary = "Join stores, counting each sample once, and pack small files into large ones",
          .examples = {"mfss merge shard0 shard1 --out all", "mfss merge results/quick --out results/quick"},
          .operand = {"DIR", "…", "stores of one model; only read, unless one is also the output"},
          .options = {{{"out", "DIR", "the joined store; what it already holds is kept, and packed"}, json_option()}},
          .run = execute_merge};
}

}  // namespace mfss::cli
