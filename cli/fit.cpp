#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "analysis/each.hpp"
#include "analysis/fit_output.hpp"
#include "analysis/fit_source.hpp"
#include "command.hpp"
#include "host/store/atomic_file.hpp"
#include "host/text/words.hpp"

namespace mfss::cli {
namespace {

Status execute_each(const Sources& sources, const FitRequest& request, const text::Settings& settings) {
  const std::vector<FittedTable> fits = fit_each(sources, request);
  Status status = kDone;
  for (const auto& [table, made] : fits) {
    const std::string name = fmt::format("{}{}", made.control, table.blocks[0].disorder);
    for (const std::string& warning : made.warnings)
      note(fmt::format("warning: {} = {}: {}", made.control, table.blocks[0].disorder, warning));
    if (const auto out = settings.string("out")) save_fit(std::filesystem::path(*out) / "fits", name, table, made);
    if (!made.qualifies()) status = kNoStableFit;
  }
  print(settings.flag("json") ? dump(to_json(fits)) : to_text(fits));
  return status;
}

Status execute_fit(const Operands& operands, const text::Settings& settings) {
  FitRequest request = parse_fit_request(settings);
  request.options.work.threads = parse_threads(settings);
  if (request.each) return execute_each(Sources({operands.begin(), operands.end()}, settings), request, settings);
  request.options.announce = note;
  const auto [table, made] = Sources({operands.begin(), operands.end()}, settings).fit(request, [&] {
    if (const auto out = settings.string("out")) prepare_folder(*out);
  });
  warn(made.warnings);
  print(settings.flag("json") ? dump(to_json(made, table)) : to_text(made, table));
  if (const auto out = settings.string("out")) save_fit(*out, "fit", table, made);
  return made.qualifies() ? kDone : kNoStableFit;
}

}  // namespace

Command fit_command() {
  return {
      .name = "fit",
      .summary = "Find W_c, ν and an exponent from a store or any scaling table",
      .examples = {"mfss fit results/quick", "mfss fit results/quick --exponent delta --q 2",
                   "mfss fit docs/validation/alpha-q0-fixed4.csv --orders 3,1,2,0",
                   "mfss fit results/quick --hold Wc=16.54+-0.01", "mfss fit binder-L*.dat --columns W,value,error"},
      .operand = {"SOURCE", "…", "a store's folder, or the files of a table"},
      .options = {exponent_options(),
                  selection_options(),
                  model_options(),
                  {{"prefactor", "", "also fit a factor L^κ, for curves that do not cross; at a fixed λ only"},
                   each_option(),
                   {"columns", "NAMES",
                    "a table's columns: in order, as L,W,value,error, or by name, as W=T,value=binder"},
                   {"out", "DIR", "also save the fit and its data there, for `mfss report`"},
                   threads_option(),
                   json_option()}},
      .run = execute_fit};
}

}  // namespace mfss::cli
