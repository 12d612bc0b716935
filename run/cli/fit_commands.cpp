// The commands that turn samples into results: table, fit, spectrum, pdf and report.
#include <fmt/format.h>
#include <unistd.h>

#include <nlohmann/json.hpp>
#include <stdexcept>

#include "command.hpp"
#include "fit/analysis/fit_output.hpp"
#include "fit/analysis/fit_source.hpp"
#include "fit/analysis/pdf.hpp"
#include "fit/analysis/spectrum.hpp"
#include "host/store/atomic_file.hpp"
#include "host/text/words.hpp"

namespace mfss::cli {

Command table_command() {
  return {.name = "table",
          .summary = "Print the data of a fit as CSV: an exponent and its error at each W, L and box size",
          .examples = {"mfss table results/quick --exponent alpha --q 0 --lambda 1/4"},
          .operand = {"DIR", "", "a store, which is the --out of `mfss run`"},
          .options = {exponent_options(), selection_options(), {json_option()}},
          .run = [](const Operands& operands, const text::Settings& settings) {
            const fit::Table table = Source({operands[0]}).table(parse_table_request(settings));
            warn(table.warnings);
            print(settings.flag("json") ? dump(to_json(table)) : fit::to_csv(table));
            return kDone;
          }};
}

namespace {

Status execute_each(const Source& source, const FitRequest& request, const text::Settings& settings) {
  const std::vector<FittedTable> fits = source.fit_each(request);
  Status status = kDone;
  for (const auto& [table, made] : fits) {
    const std::string name = fmt::format("{}{}", made.control, table.blocks[0].disorder);
    for (const Warning& warning : made.warnings)
      note(fmt::format("warning: {} = {}: {}", made.control, table.blocks[0].disorder, warning.text));
    if (const auto out = settings.string("out")) save_fit(std::filesystem::path(*out) / "fits", name, table, made);
    if (!made.qualifies()) status = kNoStableFit;
  }
  print(settings.flag("json") ? dump(to_json(fits)) : to_text(fits));
  return status;
}

Status execute_fit(const Operands& operands, const text::Settings& settings) {
  FitRequest request = parse_fit_request(settings);
  request.options.work.threads = parse_threads(settings);
  const Source source({operands.begin(), operands.end()}, parse_columns(settings));
  if (request.each) return execute_each(source, request, settings);
  request.options.announce = note;
  const auto [table, made] = source.fit(request, [&] {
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
                   {"where", "NAME=VALUE", "use only a table's rows that have this value in that column"},
                   {"out", "DIR", "also save the fit and its data there, for `mfss report`"},
                   threads_option(),
                   json_option()}},
      .run = execute_fit};
}

namespace {

Status show_each(const std::map<double, Spectrum>& spectra, const std::string& control, bool as_json) {
  Status status = kDone;
  for (const auto& [value, own] : spectra) {
    for (const Warning& warning : own.warnings) note(fmt::format("warning: {} = {}: {}", control, value, warning.text));
    if (!as_json) print(fmt::format("{} = {}\n{}\n", control, value, to_text(own)));
    if (!own.qualifies()) status = kNoStableFit;
  }
  if (as_json) print(dump(to_json(spectra)));
  return status;
}

}  // namespace

Command spectrum_command() {
  return {.name = "spectrum",
          .summary = "Fit every q, for Δ_q, α_q, f(α) and their symmetry; with --lambda, only W_c, ν and y",
          .examples = {"mfss spectrum results/quick --out results/quick"},
          .operand = {"DIR", "", "a store, which is the --out of `mfss run`"},
          .options = {selection_options(),
                      model_options(),
                      {each_option(), save_option("spectrum.json"), threads_option(), json_option()}},
          .run = [](const Operands& operands, const text::Settings& settings) {
            FitRequest request = parse_fit_request(settings);
            request.options.work.threads = parse_threads(settings);
            const Store store(operands[0]);
            static_cast<void>(store.intact_study());
            if (request.each && settings.has("out"))
              settings.refuse("out", "saves one spectrum for the report, and --each makes several");
            if (request.each)
              return show_each(spectrum_each(store, request), store.study()->control(), settings.flag("json"));
            const auto save = saver(settings, "spectrum.json");
            const Spectrum result = spectrum(store, request, [](const std::string& name) { note("fitting " + name); });
            warn(result.warnings);
            print(settings.flag("json") ? dump(to_json(result)) : to_text(result));
            save(dump(to_json(result)));
            return result.qualifies() ? kDone : kNoStableFit;
          }};
}

Command pdf_command() {
  return {
      .name = "pdf",
      .summary = "Print the maximum of the distribution P(α), as a table for `mfss fit`",
      .examples = {"mfss pdf results/quick > maximum.csv", "mfss pdf results/quick --density"},
      .operand = {"DIR", "", "a store, which is the --out of `mfss run`"},
      .options = {pdf_options(), {{"density", "", "print P(α) and f(α) themselves instead, as CSV"}, json_option()}},
      .run = [](const Operands& operands, const text::Settings& settings) {
        const Pdf made = pdf(Store(operands[0]), parse_table_request(settings).selection);
        warn(made.maxima.warnings);
        if (settings.flag("json")) {
          print(dump(to_json(made)));
        } else {
          print(settings.flag("density") ? density_csv(made) : fit::to_csv(made.maxima));
        }
        return kDone;
      }};
}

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
