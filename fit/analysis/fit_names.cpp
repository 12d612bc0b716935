#include "fit/analysis/fit_names.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <nlohmann/json.hpp>

#include "host/text/words.hpp"

namespace mfss {

std::vector<std::pair<Parameter, std::string>> results_of(const fit::Fit& fit) {
  std::vector<std::pair<Parameter, std::string>> results;
  for (const Parameter each : {Parameter::critical, Parameter::nu, Parameter::y, Parameter::kappa, Parameter::exponent,
                               Parameter::critical_lambda}) {
    const bool is_of_bars = each == Parameter::exponent && fit.estimates.contains(Parameter::critical_lambda);
    results.emplace_back(each, is_of_bars ? "z₁" : each.symbol(fit.control));
  }
  return results;
}

std::string held_text(const fit::Constraints& constraints) {
  std::vector<std::string> parts;
  parts.reserve(constraints.held.size());
  for (const auto& [name, held] : constraints.held)
    parts.push_back(
        fmt::format("{}={}{}", name.name(), held.value, held.error > 0 ? fmt::format("+-{}", held.error) : ""));
  return text::join(parts, ",");
}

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

}  // namespace mfss
