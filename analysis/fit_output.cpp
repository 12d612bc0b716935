#include "mfss/analysis/fit_output.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <nlohmann/json.hpp>

#include "mfss/store/atomic_file.hpp"
#include "mfss/text/words.hpp"

namespace mfss {
namespace {

/// The results of a fit in the order in which they are shown, by key and by symbol.
constexpr std::array<std::pair<const char*, const char*>, 5> kResults{
    {{"Wc", "W_c"}, {"nu", "ν"}, {"y", "y"}, {"kappa", "κ"}, {"exponent", "exponent"}}};

template <typename T>
Json or_null(const std::optional<T>& value) {
  return value ? Json(*value) : Json();
}

Json candidate_json(const fit::Candidate& candidate) {
  Json json{{"orders", candidate.orders.values()},
            {"parameters", candidate.parameters},
            {"chi2", candidate.chi2},
            {"p", candidate.p},
            {"converged", candidate.converged}};
  for (const auto& [name, value] : candidate.values) json[name] = value;
  return json;
}

std::string stability_table(const fit::Fit& fit) {
  std::vector<std::vector<std::string>> rows{{"orders", "N_P", "χ²", "p"}};
  std::vector<fit::Candidate> all{fit.best};
  all.insert(all.end(), fit.neighbours.begin(), fit.neighbours.end());
  for (const auto& [key, symbol] : kResults) {
    if (fit.estimates.contains(key)) rows[0].emplace_back(symbol);
  }
  for (const fit::Candidate& each : all) {
    rows.push_back({each.orders.name(), std::to_string(each.parameters), fmt::format("{:.2f}", each.chi2),
                    fmt::format("{:.2f}", each.p)});
    for (const auto& [key, symbol] : kResults) {
      if (!each.values.contains(key)) continue;
      rows.back().push_back(
          fmt::format("{:.6g}{}", each.values.at(key), std::ranges::count(each.outside, key) > 0 ? " *" : ""));
    }
  }
  return text::align(rows, "  ");
}

}  // namespace

std::string dump(const Json& json) { return json.dump(1, ' ', false, Json::error_handler_t::replace) + "\n"; }

Json to_json(const fit::Estimate& estimate) {
  return {{"value", estimate.value}, {"low", or_null(estimate.low)}, {"high", or_null(estimate.high)}};
}

Json summary_json(const fit::Fit& fit) {
  Json json;
  for (const auto& [key, symbol] : kResults) {
    if (fit.estimates.contains(key)) json[key] = to_json(fit.estimates.at(key));
  }
  json.update({{"model", fit.best.orders.multifractal() ? "mfss" : "fixed-lambda"},
               {"orders", fit.best.orders.values()},
               {"points", fit.points},
               {"parameters", fit.best.parameters},
               {"chi2", fit.best.chi2},
               {"p", fit.best.p},
               {"acceptable", fit.acceptable},
               {"stable", or_null(fit.stable)},
               {"searched", !fit.searched.empty()},
               {"refits", fit.refits},
               {"seed", fit.seed},
               {"failed_refits", fit.failed_refits},
               {"warnings", fit.warnings}});
  return json;
}

Json to_json(const fit::Table& table) {
  Json json{{"origin", Json::object()}, {"rows", Json::array()}, {"warnings", table.warnings}};
  for (const auto& [key, value] : table.origin) json["origin"][key] = value;
  for (const fit::Block& block : table.blocks) {
    for (std::size_t i = 0; i < block.rows(); ++i) {
      Json row{{"W", block.disorder},
               {"L", block.size},
               {"l", block.boxes.empty() ? Json() : Json(block.boxes[i])},
               {"value", block.values[i]},
               {"error", block.errors[i]}};
      for (std::size_t j = 0; j < block.boxes.size(); ++j) {
        row[fmt::format("corr_{}", block.boxes[j])] = block.correlation[i * block.rows() + j];
      }
      json["rows"].push_back(std::move(row));
    }
  }
  return json;
}

Json to_json(const fit::Fit& fit, const fit::Table& table) {
  Json json = summary_json(fit);
  Json data = to_json(table);
  json["origin"] = data["origin"];
  for (const auto& [name, value] : fit.coefficients) json["coefficients"][name] = value;
  json["stability"] = Json::array();
  for (const fit::Candidate& neighbour : fit.neighbours) {
    json["stability"].push_back(candidate_json(neighbour));
    json["stability"].back()["outside"] = neighbour.outside;
  }
  json["search"] = Json::array();
  for (const fit::Candidate& candidate : fit.searched) json["search"].push_back(candidate_json(candidate));
  for (std::size_t i = 0; i < fit.curve.size(); ++i) {
    data["rows"][i].update(
        {{"fitted", fit.curve[i].fitted}, {"irrelevant", fit.curve[i].irrelevant}, {"rho", fit.curve[i].rho}});
  }
  json["data"] = std::move(data["rows"]);
  json["distributions"] = fit.distributions;
  return json;
}

std::string to_text(const fit::Estimate& estimate) {
  if (!estimate.low || !estimate.high || *estimate.high <= *estimate.low) return fmt::format("{:.7g}", estimate.value);
  const int decimals = 2 - static_cast<int>(std::floor(std::log10(*estimate.high - *estimate.low) + 0.3));
  if (decimals > 9 || decimals < -3)
    return fmt::format("{:.7g} ({:.7g}, {:.7g})", estimate.value, *estimate.low, *estimate.high);
  return fmt::format("{0:.{3}f} ({1:.{3}f}, {2:.{3}f})", estimate.value, *estimate.low, *estimate.high,
                     std::max(decimals, 0));
}

std::string title_of(const fit::Table& table) {
  std::vector<std::string> parts;
  for (const std::string key : {"exponent", "q", "average"}) {
    if (const auto value = table.origin_of(key)) parts.push_back((key == "q" ? "q = " : "") + *value);
  }
  const std::vector<double> ratios = table.ratios();
  if (ratios.size() == 1) parts.push_back("fixed λ = " + fit::ratio_name(ratios[0]));
  if (ratios.size() > 1) parts.push_back("MFSS with λ ≤ " + fit::ratio_name(ratios.back()));
  return parts.empty() ? "finite-size scaling" : text::join(parts, ", ");
}

std::string verdict_of(const fit::Fit& fit) {
  const std::string verdict = fit.acceptable ? "acceptable" : "not acceptable";
  return fit.stable ? verdict + (*fit.stable ? ", stable" : ", not stable") : verdict;
}

std::string to_text(const fit::Fit& fit, const fit::Table& table) {
  std::string result = fmt::format("Fit: {}\n", title_of(table));
  if (!fit.qualifies()) result += "NO FIT IS ACCEPTABLE AND STABLE. This is only the best candidate.\n";
  std::vector<std::vector<std::string>> rows;
  for (const auto& [key, symbol] : kResults) {
    if (fit.estimates.contains(key)) rows.push_back({symbol, to_text(fit.estimates.at(key))});
  }
  if (!fit.best.orders.multifractal()) rows.back().emplace_back("(the value at the critical point)");
  result += text::align(rows, "  ");
  if (fit.refits > 0) result += fmt::format("  95% intervals from {} refits\n", fit.refits - fit.failed_refits);
  result +=
      fmt::format("  orders {}{}, {} points, {} parameters\n  χ² = {:.3f}, p = {:.3g}: {}\n", fit.best.orders.name(),
                  fit.searched.empty() ? "" : fmt::format(" (chosen from {})", fit.searched.size()), fit.points,
                  fit.best.parameters, fit.best.chi2, fit.best.p, verdict_of(fit));
  return result + "\nStability: the fit, each order raised by one, and all at once (* leaves the interval)\n" +
         stability_table(fit);
}

std::string searched_csv(const fit::Fit& fit) {
  std::string csv = "orders,parameters,chi2,p,converged";
  for (const auto& [name, value] : fit.best.values) csv += "," + name;
  for (const fit::Candidate& each : fit.searched) {
    csv += fmt::format("\n\"{}\",{},{},{},{}", each.orders.name(), each.parameters, each.chi2, each.p, each.converged);
    for (const auto& [name, value] : each.values) csv += fmt::format(",{}", value);
  }
  return csv + "\n";
}

void save_fit(const std::filesystem::path& folder, const std::string& name, const fit::Table& table,
              const fit::Fit& made) {
  std::string text = to_text(made, table);
  for (const std::string& warning : made.warnings) text += fmt::format("warning: {}\n", warning);
  prepare_folder(folder);
  write_atomically(folder / (name + ".csv"), fit::to_csv(table));
  write_atomically(folder / (name + ".txt"), text);
  if (!made.searched.empty()) write_atomically(folder / (name + ".search.csv"), searched_csv(made));
  write_atomically(folder / (name + ".json"), dump(to_json(made, table)));
}

}  // namespace mfss
