#include "analysis/spectrum.hpp"

#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "analysis/each.hpp"
#include "command.hpp"

namespace mfss::cli {

namespace {

Status show_each(const std::map<double, Spectrum>& spectra, const std::string& control, bool as_json) {
  Status status = kDone;
  for (const auto& [value, own] : spectra) {
    for (const std::string& warning : own.warnings) note(fmt::format("warning: {} = {}: {}", control, value, warning));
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
            static_cast<void>(store.intact_model());
            if (request.each && settings.has("out"))
              settings.refuse("out", "saves one spectrum for the report, and --each makes several");
            if (request.each)
              return show_each(spectrum_each(store, request), store.model()->control(), settings.flag("json"));
            const auto save = saver(settings, "spectrum.json");
            const Spectrum result = spectrum(store, request, [](const std::string& name) { note("fitting " + name); });
            warn(result.warnings);
            print(settings.flag("json") ? dump(to_json(result)) : to_text(result));
            save(dump(to_json(result)));
            return result.qualifies() ? kDone : kNoStableFit;
          }};
}

}  // namespace mfss::cli
