#include "analysis/each.hpp"

#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "analysis/bar_tables.hpp"
#include "host/text/words.hpp"

namespace mfss {

std::vector<FittedTable> fit_each(const Sources& sources, const FitRequest& request) {
  std::vector<FittedTable> fits;
  for (const FitRequest& own : requests_for_each(sources, request)) fits.push_back(sources.fit(own));
  return fits;
}

std::map<double, Spectrum> spectrum_each(const Store& store, const FitRequest& request) {
  std::map<double, Spectrum> spectra;
  for (const FitRequest& own : requests_for_each(of_one_kind(counts_in(store), false), request))
    spectra.emplace(own.options.constraints.held.at("Wc").value, spectrum(store, own));
  return spectra;
}

Json to_json(const std::vector<FittedTable>& fits) {
  Json json = Json::array();
  for (const auto& [table, made] : fits)
    json.emplace_back(Json{{"W", table.blocks[0].disorder}}).update(to_json(made, table));
  return json;
}

Json to_json(const std::map<double, Spectrum>& spectra) {
  Json json = Json::array();
  for (const auto& [value, own] : spectra) json.emplace_back(Json{{"W", value}}).update(to_json(own));
  return json;
}

std::string to_text(const std::vector<FittedTable>& fits) {
  std::vector<std::vector<std::string>> rows{{fits.front().fit.control, "exponent", "points", "p", ""}};
  for (const auto& [table, made] : fits) {
    rows.push_back({fmt::format("{}", table.blocks[0].disorder), to_text(made.estimates.at("exponent")),
                    std::to_string(made.points), fmt::format("{:.2f}", made.best.p),
                    made.problem ? verdict_of(made) : ""});
  }
  return fmt::format("At each critical point, with 95% intervals: {}\n{}", title_of(fits.front().table),
                     text::align(rows, "  "));
}

}  // namespace mfss
