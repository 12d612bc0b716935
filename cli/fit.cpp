#include <nlohmann/json.hpp>

#include "command.hpp"
#include "mfss/analysis/fit_output.hpp"
#include "mfss/analysis/tables.hpp"
#include "mfss/store/atomic_file.hpp"
#include "mfss/text/words.hpp"

namespace mfss::cli {
namespace {

Status execute_fit(const Operands& operands, const text::Settings& settings) {
  FitRequest request = parse_fit_request(settings);
  request.options.work.threads = parse_threads(settings);
  const auto columns = settings.string("columns");
  const fit::Table table =
      load_table(operands[0], request.table, columns ? text::split_cells(*columns, ',') : std::vector<std::string>());
  const auto out = settings.string("out");
  if (out) prepare_folder(*out);

  const fit::Fit made = fit::fit(table, request.options);
  warn(made.warnings);
  print(settings.flag("json") ? dump(to_json(made, table)) : to_text(made, table));
  if (out) save_fit(*out, "fit", table, made);
  return made.qualifies() ? kDone : kNoStableFit;
}

}  // namespace

Command fit_command() {
  return {.name = "fit",
          .summary = "Find W_c, ν and an exponent from a store or any scaling table",
          .examples = {"mfss fit results/quick --exponent alpha --q 0 --lambda 1/4 --orders 3,1,2,0",
                       "mfss fit binder.dat --columns L,W,value,error --no-irrelevant --range 0.437,0.444"},
          .operand = {"SOURCE", "", "a store's folder, or a table's file"},
          .options = {exponent_options(),
                      selection_options(),
                      model_options(),
                      {{"prefactor", "", "the value carries a factor L^κ"},
                       {"columns", "NAMES", "of a table without a header, such as L,W,value,error"},
                       {"out", "DIR", "also save the fit, its data and the search's whole table of fits there"},
                       threads_option(),
                       json_option()}},
          .run = execute_fit};
}

}  // namespace mfss::cli
