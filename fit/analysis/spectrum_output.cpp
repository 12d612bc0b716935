#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "fit/analysis/spectrum.hpp"
#include "host/base/errors.hpp"
#include "host/text/words.hpp"

namespace mfss {
namespace {

using Rows = std::vector<std::vector<std::string>>;

Json json_or_null(const std::optional<fit::Estimate>& estimate) { return estimate ? to_json(*estimate) : Json(); }
std::string text_or_dash(const std::optional<fit::Estimate>& estimate) { return estimate ? to_text(*estimate) : "–"; }

std::optional<fit::Estimate> tau_of(const Spectrum& spectrum, double q, std::optional<fit::Estimate> delta) {
  const double normal = spectrum.dimension * (q - 1);
  if (delta) delta->value += normal;
  if (delta && delta->low && delta->high) *delta->low += normal, *delta->high += normal;
  return delta;
}

std::string fits_text(const Spectrum& spectrum) {
  Rows rows{{"exponent", "q", (spectrum.fits.empty() ? "W" : spectrum.fits.front().fit.control) + "_c", "ν", "y",
             "points", "precision", "orders", "p", "verdict"}};
  for (const fit::Exponent exponent : {fit::Exponent::delta, fit::Exponent::alpha}) {
    for (const auto& [q, own, made, precision] : spectrum.fits) {
      if (own != exponent) continue;
      rows.push_back({name_of(exponent), fmt::format("{}", q), to_text(made.estimates.at(Parameter::critical)),
                      made.estimates.contains(Parameter::nu) ? to_text(made.estimates.at(Parameter::nu)) : "–",
                      made.estimates.contains(Parameter::y) ? to_text(made.estimates.at(Parameter::y)) : "–",
                      std::to_string(made.points), fmt::format("{:.2f}%", 100 * precision), made.best.orders.name(),
                      fmt::format("{:.2f}", made.best.p),
                      made.pool.empty() || made.problem ? verdict_of(made) : "pooled"});
    }
  }
  return "Critical parameters against q, with 95% intervals\n" + text::align(rows, "  ");
}

std::string symmetry_verdict(const Spectrum& spectrum) {
  if (spectrum.is_symmetric() == true) return "consistent with the symmetry";
  if (!spectrum.symmetry_p_of_largest) return "but it takes more sizes to tell whether small lattices explain the gap";
  return fmt::format(
      "and p = {:.2g} in the three largest sizes, so {}", *spectrum.symmetry_p_of_largest,
      spectrum.is_symmetric().has_value() ? "the symmetry is VIOLATED" : "small lattices can explain the gap");
}

std::string symmetry_text(const Spectrum& spectrum) {
  if (spectrum.symmetry.empty()) return "";
  Rows rows;
  for (const auto& [q, exponent, difference, consistent] : spectrum.symmetry) {
    rows.push_back({exponent == fit::Exponent::delta
                        ? fmt::format("Δ({}) − Δ({:g})", q, 1 - q)
                        : fmt::format("α({}) + α({:g}) − {}", q, 1 - q, 2 * spectrum.dimension),
                    to_text(difference), consistent == false ? "differs from 0" : ""});
  }
  std::string result = "\nSymmetry\n" + text::align(rows, "  ");
  if (const auto p = spectrum.symmetry_p) {
    result += fmt::format("  all tests together: p = {:.2g}, {}\n", *p, symmetry_verdict(spectrum));
  }
  return result;
}

}  // namespace

Json to_json(const Spectrum& spectrum) {
  Json json{{"model", spectrum.multifractal ? "mfss" : "fixed-lambda"}, {"dimension", spectrum.dimension}};
  for (const auto& [q, exponent, made, precision] : spectrum.fits) {
    Json entry{{"q", q}, {"of", name_of(exponent)}, {"precision", precision}};
    entry.update(summary_json(made));
    json["fits"].push_back(std::move(entry));
  }
  if (spectrum.multifractal) {
    for (const auto& [q, delta, alpha, f, reduced] : spectrum.points) {
      json["spectrum"].push_back({{"q", q},
                                  {"delta", json_or_null(delta)},
                                  {"tau", json_or_null(tau_of(spectrum, q, delta))},
                                  {"alpha", json_or_null(alpha)},
                                  {"f", json_or_null(f)},
                                  {"reduced", json_or_null(reduced)}});
    }
    json["symmetry"] = Json::array();
    for (const auto& [q, exponent, difference, consistent] : spectrum.symmetry) {
      json["symmetry"].push_back({{"q", q},
                                  {"of", name_of(exponent)},
                                  {"difference", to_json(difference)},
                                  {"consistent", consistent ? Json(*consistent) : Json()}});
    }
    json["symmetry_p"] = spectrum.symmetry_p ? Json(*spectrum.symmetry_p) : Json();
    json["symmetry_p_of_largest"] = spectrum.symmetry_p_of_largest ? Json(*spectrum.symmetry_p_of_largest) : Json();
    json["symmetry_verdict"] = spectrum.symmetry_p ? Json(symmetry_verdict(spectrum)) : Json();
    json["symmetric"] = spectrum.is_symmetric() ? Json(*spectrum.is_symmetric()) : Json();
    json["two_over_tau2"] = json_or_null(spectrum.two_over_tau2);
  }
  json["warnings"] = texts_of(spectrum.warnings);
  json["warning_codes"] = codes_of(spectrum.warnings);
  return json;
}

std::string to_text(const Spectrum& spectrum) {
  if (!spectrum.multifractal) return fits_text(spectrum);
  Rows rows{{"q", "Δ_q", "α_q", "f(α_q)", "Δ_q/(q(1−q))", "τ_q"}};
  for (const auto& [q, delta, alpha, f, reduced] : spectrum.points) {
    rows.push_back({fmt::format("{}", q), text_or_dash(delta), text_or_dash(alpha), text_or_dash(f),
                    text_or_dash(reduced), text_or_dash(tau_of(spectrum, q, delta))});
  }
  std::string result = "Multifractal spectrum, with 95% intervals\n" + text::align(rows, "  ") + "\n" +
                       fits_text(spectrum) + symmetry_text(spectrum);
  if (!spectrum.two_over_tau2) return result;
  result += fmt::format("\n2/τ₂ = {}", to_text(*spectrum.two_over_tau2));
  for (const SpectrumFit& each : spectrum.fits) {
    if ((each.exponent == fit::Exponent::alpha ? each.q != 0 : each.q != 2) ||
        !each.fit.estimates.contains(Parameter::nu) || each.fit.constraints.holds(Parameter::nu))
      continue;
    result += fmt::format("; ν = {} from {} at q = {}", to_text(each.fit.estimates.at(Parameter::nu)),
                          name_of(each.exponent), each.q);
  }
  return result + "\n";
}

Json to_json(const std::map<double, Spectrum>& spectra) {
  Json json = Json::array();
  for (const auto& [value, own] : spectra) json.emplace_back(Json{{"W", value}}).update(to_json(own));
  return json;
}

}  // namespace mfss
