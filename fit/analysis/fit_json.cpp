// Fits and tables as JSON, with the keys of docs/formats.md.
#include <fmt/format.h>

#include <cmath>
#include <nlohmann/json.hpp>

#include "fit/analysis/fit_names.hpp"
#include "fit/forms/form.hpp"
#include "host/base/errors.hpp"

namespace mfss {
namespace {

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

Json measured_json(const std::optional<fit::PairEvidence::Measured>& measured) {
  return measured ? Json{{"value", measured->value}, {"error", measured->error}} : Json();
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

Json to_json(const std::vector<FittedTable>& fits) {
  Json json = Json::array();
  for (const auto& [table, made] : fits)
    json.emplace_back(Json{{"W", table.blocks[0].disorder}}).update(to_json(made, table));
  return json;
}

}  // namespace mfss
