#include "fit/analysis/fit_output.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <nlohmann/json.hpp>
#include <utility>

#include "fit/forms/form.hpp"
#include "fit/pooled/pool.hpp"
#include "host/base/errors.hpp"
#include "host/store/atomic_file.hpp"
#include "host/text/words.hpp"

namespace mfss {
namespace {

/// The results of a fit in the order in which they are shown, with their symbols.
std::vector<std::pair<Parameter, std::string>> results_of(const fit::Fit& fit) {
  std::vector<std::pair<Parameter, std::string>> results;
  for (const Parameter each : {Parameter::critical, Parameter::nu, Parameter::y, Parameter::kappa, Parameter::exponent,
                               Parameter::critical_lambda}) {
    const bool is_of_bars = each == Parameter::exponent && fit.estimates.contains(Parameter::critical_lambda);
    results.emplace_back(each, is_of_bars ? "z₁" : each.symbol(fit.control));
  }
  return results;
}

template <typename T>
Json by_name(const fit::Results<T>& results) {
  Json json = Json::object();
  for (const auto& [result, value] : results) json[result.name()] = value;
  return json;
}

Json names_of(const std::vector<Parameter>& results) {
  Json json = Json::array();
  for (const Parameter result : results) json.push_back(result.name());
  return json;
}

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
  json.update(by_name(candidate.values));
  return json;
}

std::string stability_table(const fit::Fit& fit) {
  std::vector<std::vector<std::string>> rows{{"orders", "N_P", "χ²", "p"}};
  std::vector<fit::Candidate> all{fit.best};
  all.insert(all.end(), fit.neighbours.begin(), fit.neighbours.end());
  for (const auto& [key, symbol] : results_of(fit)) {
    if (fit.best.values.contains(key)) rows[0].emplace_back(symbol);
  }
  for (const fit::Candidate& each : all) {
    rows.push_back({each.orders.name(), std::to_string(each.parameters), fmt::format("{:.2f}", each.chi2),
                    fmt::format("{:.2f}", each.p)});
    for (const auto& [key, symbol] : results_of(fit)) {
      if (!each.values.contains(key)) continue;
      rows.back().push_back(
          fmt::format("{:.6g}{}", each.values.at(key), std::ranges::count(each.outside, key) > 0 ? " *" : ""));
    }
  }
  return text::align(rows, "  ");
}

/// As it would be typed.
std::string held_text(const fit::Constraints& constraints) {
  std::vector<std::string> parts;
  parts.reserve(constraints.held.size());
  for (const auto& [name, held] : constraints.held)
    parts.push_back(
        fmt::format("{}={}{}", name.name(), held.value, held.error > 0 ? fmt::format("+-{}", held.error) : ""));
  return text::join(parts, ",");
}

Json measured_json(const std::optional<fit::PairEvidence::Measured>& measured) {
  return measured ? Json{{"value", measured->value}, {"error", measured->error}} : Json();
}

std::string pair_table(const fit::Fit& fit) {
  const auto shown = [](const std::optional<fit::PairEvidence::Measured>& measured) {
    if (!measured) return std::string("–");
    const int decimals =
        std::clamp(1 - static_cast<int>(std::floor(std::log10(std::clamp(measured->error, 1e-12, 1e12)))), 0, 12);
    return fmt::format("{0:.{2}f} ± {1:.{2}f}", measured->value, measured->error, decimals);
  };
  std::vector<std::vector<std::string>> rows{{"sizes", "cross at " + fit.control, "ν from their slopes"}};
  for (const fit::PairEvidence& pair : fit.pairs)
    rows.push_back({fmt::format("{}, {}", pair.smaller, pair.larger), shown(pair.crossing), shown(pair.nu)});
  if (fit.pairs.empty()) return "";
  return fmt::format("\nThe evidence{}, with standard errors\n{}", fit.of_bars ? " of the bars" : "",
                     text::align(rows, "  "));
}

/// What was held, and what stands beside the result.
std::string sources_text(const fit::Fit& fit) {
  std::string lines;
  if (fit.of_bars)
    lines += fmt::format("  {0}_c and ν are from the bars, with Λ_c = {1}; the exponent is from the states there\n",
                         fit.control,
                         fit.of_bars->estimates.contains(Parameter::critical_lambda)
                             ? to_text(fit.of_bars->estimates.at(Parameter::critical_lambda))
                             : "–");
  if (const auto& alone = fit.of_states_alone) {
    lines +=
        fmt::format("  check, from the states alone: {}_c = {}, ν = {}, exponent = {}{}\n", fit.control,
                    to_text(alone->estimates.at(Parameter::critical)), to_text(alone->estimates.at(Parameter::nu)),
                    to_text(alone->estimates.at(Parameter::exponent)), alone->problem ? "; " + verdict_of(*alone) : "");
  }
  if (!fit.of_bars && !fit.constraints.held.empty()) lines += fmt::format("  held: {}\n", held_text(fit.constraints));
  for (const auto& [name, ends] : fit.constraints.bounds)
    lines += fmt::format("  bounded: {} ≤ {} ≤ {}\n", ends.first, name.name(), ends.second);
  return lines;
}

/// The options that repeat what the fit chose, in the order in which they are shown.
std::vector<std::pair<std::string, Json>> choices_of(const fit::Fit& fit) {
  const fit::Selection& chosen = fit.choices.selection;
  std::vector<std::pair<std::string, Json>> choices;
  if (fit.choices.exponent) choices.emplace_back("exponent", *fit.choices.exponent);
  if (chosen.lambda_max) choices.emplace_back("lambda_max", *chosen.lambda_max);
  if (chosen.range) choices.emplace_back("range", *chosen.range);
  if (chosen.size_min) choices.emplace_back("size_min", *chosen.size_min);
  if (chosen.narrowing != 0) choices.emplace_back("narrowing", chosen.narrowing);
  if (fit.choices.irrelevant) choices.emplace_back(*fit.choices.irrelevant ? "irrelevant" : "no_irrelevant", true);
  if (fit.of_bars) choices.emplace_back("hold", held_text(fit.constraints));
  if (fit.choices.error_scale) choices.emplace_back("error_scale", *fit.choices.error_scale);
  return choices;
}

std::string options_of(const fit::Fit& fit) {
  std::vector<std::string> words;
  for (auto [name, value] : choices_of(fit)) {
    std::ranges::replace(name, '_', '-');
    words.push_back("--" + name);
    if (value.is_string()) words.push_back(value);
    if (value.is_array()) words.push_back(fmt::format("{},{}", value[0].get<double>(), value[1].get<double>()));
    if (value.is_number())
      words.push_back(name == "lambda-max" ? fit::ratio_name(value) : fmt::format("{}", value.get<double>()));
  }
  return text::join(words, " ");
}

std::string pool_line(const fit::Fit& fit) {
  std::vector<std::string> kinds;
  const auto add = [&](const char* kind, const std::function<bool(const fit::PoolMember&)>& holds) {
    if (const double share = fit::share_of(fit.pool, holds); share > 0.005)
      kinds.push_back(fmt::format("{:.0f}% {}", 100 * share, kind));
  };
  const bool frees_boxes = fit.best.orders.form().frees_boxes;
  add(frees_boxes ? "with the term in L^y" : "with an irrelevant variable",
      [](const fit::PoolMember& member) { return member.fit.orders.irrelevant(); });
  add("with the term in λ", [](const fit::PoolMember& member) { return member.corrections.ratio; });
  add("with the term in L^y", [](const fit::PoolMember& member) { return member.corrections.size; });
  return fmt::format("  pooled over {} fit(s){}{}{}\n", fit.pool.size(),
                     frees_boxes ? " with free terms for each box size" : "", kinds.empty() ? "" : "; by weight, ",
                     text::join(kinds, ", "));
}

std::string shift_table(const fit::Fit& fit) {
  std::vector<std::vector<std::string>> rows;
  for (const fit::Shift& shift : fit.shifts) {
    rows.push_back({shift.without == "smallest_size" ? fmt::format("without the smallest size, L = {}", shift.value)
                                                     : "without the largest λ, " + fit::ratio_name(shift.value)});
    if (fit.of_bars && shift.without == "smallest_size")
      rows.back().back() += fmt::format(" of the states and {} of the bars", fit.of_bars->shifts.front().value);
    if (!shift.moves) rows.back().emplace_back("the rest cannot determine the fit");
    for (const auto& [key, symbol] : results_of(fit)) {
      if (shift.moves && shift.moves->contains(key))
        rows.back().push_back(fmt::format("{} {:+.2g}", symbol, shift.moves->at(key)));
    }
  }
  return rows.empty() ? "" : "\nWhat the results move by\n" + text::align(rows, "  ");
}

}  // namespace

Json to_json(const fit::Estimate& estimate) {
  return {{"value", estimate.value}, {"low", or_null(estimate.low)}, {"high", or_null(estimate.high)}};
}

Json summary_json(const fit::Fit& fit) {
  Json json;
  for (const auto& [key, symbol] : results_of(fit)) {
    if (fit.estimates.contains(key)) json[key.name()] = to_json(fit.estimates.at(key));
    if (fit.statistical.contains(key)) json[key.name()]["statistical"] = to_json(fit.statistical.at(key));
  }
  if (fit.control == "E") json["Ec"] = Json(json["Wc"]);
  json.update({{"control", fit.control},
               {"model", fit.best.orders.multifractal() ? "mfss" : "fixed-lambda"},
               {"form", fit.best.orders.form().name},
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
               {"warnings", texts_of(fit.warnings)},
               {"warning_codes", codes_of(fit.warnings)},
               {"verdict", verdict_of(fit)},
               {"problem", fit.problem ? Json{{"cause", fit.problem->cause},
                                              {"detail", fit.problem->detail},
                                              {"code", fit.problem->code},
                                              {"quotable", names_of(fit.problem->quotable)}}
                                       : Json()},
               {"corrections", fit.corrections.name()},
               {"error_scale", fit.error_scale},
               {"choices", Json::object()},
               {"options", options_of(fit)},
               {"shifts", Json::object()},
               {"held", Json::object()},
               {"bounds", by_name(fit.constraints.bounds)},
               {"pairs", Json::array()}});
  for (const auto& [name, held] : fit.constraints.held)
    json["held"][name.name()] = {{"value", held.value}, {"error", held.error}};
  for (const fit::PairEvidence& pair : fit.pairs)
    json["pairs"].push_back({{"sizes", {pair.smaller, pair.larger}},
                             {"crossing", measured_json(pair.crossing)},
                             {"nu", measured_json(pair.nu)}});
  if (fit.of_bars) json["bars"] = summary_json(*fit.of_bars);
  if (fit.of_states_alone) json["states_alone"] = summary_json(*fit.of_states_alone);
  for (const auto& [name, value] : choices_of(fit)) json["choices"][name] = value;
  for (const fit::Shift& shift : fit.shifts)
    json["shifts"][shift.without] = {{"without", shift.value}, {"moves", shift.moves ? by_name(*shift.moves) : Json()}};
  return json;
}

Json to_json(const fit::Table& table) {
  Json json{{"origin", Json::object()},
            {"rows", Json::array()},
            {"warnings", texts_of(table.warnings)},
            {"warning_codes", codes_of(table.warnings)},
            {"control", table.control()},
            {"model_kind", name_of(table.model_kind)}};
  for (const auto& [key, value] : table.origin) json["origin"][key] = value;
  for (const fit::Block& block : table.blocks) {
    for (std::size_t i = 0; i < block.rows(); ++i) {
      Json row{{"W", block.disorder},
               {"L", block.size},
               {"l", block.boxes.empty() ? Json() : Json(block.boxes[i])},
               {"value", block.values[i]},
               {"error", block.errors[i]}};
      if (table.control() == "E") row["E"] = block.disorder;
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
  Json data = to_json(fit::fitted_rows(fit, table));
  json["origin"] = data["origin"];
  if (fit.rows_of_bars) json["bars"] = to_json(*fit.of_bars, *fit.rows_of_bars);
  for (const auto& [name, value] : fit.coefficients) json["coefficients"][name] = value;
  for (const auto& [name, value] : fit.quoted_coefficients) json["quoted_coefficients"][name] = value;
  json["stability"] = Json::array();
  for (const fit::Candidate& neighbour : fit.neighbours) {
    json["stability"].push_back(candidate_json(neighbour));
    json["stability"].back()["outside"] = names_of(neighbour.outside);
  }
  json["search"] = Json::array();
  for (const fit::Candidate& candidate : fit.searched) json["search"].push_back(candidate_json(candidate));
  json["pool"] = Json::array();
  for (const fit::PoolMember& member : fit.pool) {
    json["pool"].push_back(candidate_json(member.fit));
    json["pool"].back().update({{"corrections", member.corrections.name()}, {"weight", member.weight}});
  }
  std::size_t row = 0;
  for (const fit::CurvePoint& point : fit.curve) {
    if (!std::isnan(point.rho))
      data["rows"][row++].update({{"fitted", point.fitted}, {"irrelevant", point.irrelevant}, {"rho", point.rho}});
  }
  json["data"] = std::move(data["rows"]);
  json["distributions"] = by_name(fit.distributions);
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
  for (const std::string key : {"quantity", "exponent", "q", "average"}) {
    if (const auto value = table.origin_of(key)) parts.push_back((key == "q" ? "q = " : "") + *value);
  }
  const std::vector<double> ratios = table.ratios();
  if (ratios.size() == 1) parts.push_back("fixed λ = " + fit::ratio_name(ratios[0]));
  if (ratios.size() > 1) parts.push_back("MFSS with λ ≤ " + fit::ratio_name(ratios.back()));
  return parts.empty() ? "finite-size scaling" : text::join(parts, ", ");
}

std::string verdict_of(const fit::Fit& fit) {
  if (fit.problem && !fit.problem->quotable.empty())
    return fmt::format("not to be quoted, but for {}_c: {}", fit.control, fit.problem->cause);
  if (fit.problem) return "not to be quoted: " + fit.problem->cause;
  const std::string verdict = fit.acceptable ? "acceptable" : "not acceptable";
  return fit.stable ? verdict + (*fit.stable ? ", stable" : ", not stable") : verdict;
}

std::string to_text(const fit::Fit& fit, const fit::Table& table) {
  std::string result = fmt::format("Fit: {}\n", title_of(table));
  if (fit.problem && !fit.problem->quotable.empty()) {
    result +=
        fmt::format("ONLY {}_c MAY BE QUOTED, since {}: {}.\n", fit.control, fit.problem->cause, fit.problem->detail);
  } else if (fit.problem) {
    result += fmt::format("NOT TO BE QUOTED, since {}: {}.\nThis is only the best candidate.\n", fit.problem->cause,
                          fit.problem->detail);
  } else if (!fit.qualifies()) {
    result += "NO FIT IS ACCEPTABLE AND STABLE. This is only the best candidate.\n";
  }
  std::vector<std::vector<std::string>> rows;
  if (!fit.statistical.empty()) rows.push_back({"", "with the choice of the model", "statistical, at the best orders"});
  for (const auto& [key, symbol] : results_of(fit)) {
    if (fit.estimates.contains(key)) rows.push_back({symbol, to_text(fit.estimates.at(key))});
    if (fit.statistical.contains(key)) rows.back().push_back(to_text(fit.statistical.at(key)));
  }
  if (!fit.best.orders.multifractal())
    rows.back().emplace_back(table.is_of_bars() ? "(at the critical point)" : "(the value at the critical point)");
  result += text::align(rows, "  ");
  if (fit.refits > 0) result += fmt::format("  95% intervals from {} refits\n", fit.refits - fit.failed_refits);
  result += sources_text(fit);
  if (!fit.pool.empty()) result += pool_line(fit);
  if (!choices_of(fit).empty()) result += fmt::format("  chosen: {}\n", options_of(fit));
  result += fmt::format("  {}orders {}{}{}, {}{} points, {} parameters\n  χ² = {:.3f}, p = {:.3g}: {}\n",
                        fit.pool.empty() ? "" : "best ", fit.best.orders.name(),
                        fit.corrections == fit::Corrections()
                            ? ""
                            : fmt::format(" with {} {}", setting("corrections"), fit.corrections.name()),
                        fit.searched.empty() ? "" : fmt::format(" (chosen from {})", fit.searched.size()), fit.points,
                        std::cmp_less(fit.points, table.rows()) ? fmt::format(" of {}", table.rows()) : "",
                        fit.best.parameters, fit.best.chi2, fit.best.p, verdict_of(fit));
  if (fit.stable == false && !fit.pool.empty() && !fit.problem)
    result += "  (higher orders move that one fit; the pooled intervals allow for it)\n";
  if (&fit.best.orders.form() == &fit::critical_point_form())
    return result + shift_table(fit);  // it has no orders to raise
  return result + pair_table(fit) + shift_table(fit) +
         "\nStability: the fit, each order raised by one, and all at once (* leaves the interval)\n" +
         stability_table(fit);
}

std::string searched_csv(const fit::Fit& fit) {
  std::string csv = "orders,parameters,chi2,p,converged";
  for (const auto& [name, value] : fit.best.values) csv += fmt::format(",{}", name.name());
  for (const fit::Candidate& each : fit.searched) {
    csv += fmt::format("\n\"{}\",{},{},{},{}", each.orders.name(), each.parameters, each.chi2, each.p, each.converged);
    for (const auto& [name, value] : each.values) csv += fmt::format(",{}", value);
  }
  return csv + "\n";
}

void save_fit(const std::filesystem::path& folder, const std::string& name, const fit::Table& table,
              const fit::Fit& made) {
  std::string text = to_text(made, table);
  for (const Warning& warning : made.warnings) text += fmt::format("warning: {}\n", warning.text);
  prepare_folder(folder);
  write_atomically(folder / (name + ".csv"), fit::to_csv(table));
  write_atomically(folder / (name + ".txt"), text);
  if (!made.searched.empty()) write_atomically(folder / (name + ".search.csv"), searched_csv(made));
  write_atomically(folder / (name + ".json"), dump(to_json(made, table)));
}

Json to_json(const std::vector<FittedTable>& fits) {
  Json json = Json::array();
  for (const auto& [table, made] : fits)
    json.emplace_back(Json{{"W", table.blocks[0].disorder}}).update(to_json(made, table));
  return json;
}

std::string to_text(const std::vector<FittedTable>& fits) {
  std::vector<std::vector<std::string>> rows{{fits.front().fit.control, "exponent", "points", "p", ""}};
  for (const auto& [table, made] : fits) {
    rows.push_back({fmt::format("{}", table.blocks[0].disorder), to_text(made.estimates.at(Parameter::exponent)),
                    std::to_string(made.points), fmt::format("{:.2f}", made.best.p),
                    made.problem ? verdict_of(made) : ""});
  }
  return fmt::format("At each critical point, with 95% intervals: {}\n{}", title_of(fits.front().table),
                     text::align(rows, "  "));
}

}  // namespace mfss
