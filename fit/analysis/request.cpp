#include "fit/analysis/request.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "fit/estimates/estimator.hpp"
#include "fit/pooled/held.hpp"
#include "fit/quantities/quantity.hpp"
#include "host/base/errors.hpp"
#include "host/text/numbers.hpp"
#include "host/text/words.hpp"

namespace mfss {
namespace {

std::optional<double> parse_ratio(const text::Settings& settings, const std::string& name) {
  const std::optional<double> ratio = settings.number(name);
  if (ratio && !(*ratio > 0 && *ratio <= 1)) settings.refuse(name, "is out of range; λ = l/L lies between 0 and 1");
  return ratio;
}

std::optional<fit::Orders> parse_orders(const text::Settings& settings, bool irrelevant) {
  const std::optional<std::vector<double>> numbers = settings.numbers("orders");
  if (!numbers) return std::nullopt;
  std::vector<int> values;
  for (const double number : *numbers) {
    if (number != std::floor(number)) settings.refuse("orders", "must be whole numbers");
    values.push_back(static_cast<int>(std::clamp(number, -1.0, 1000.0)));
  }
  if (irrelevant && values.size() != 4 && values.size() != 8) {
    settings.refuse("orders", fmt::format("must be four orders for a fixed λ or eight for MFSS; two need {}",
                                          settings.label("no-irrelevant")));
  }
  if (!irrelevant && values.size() != 2 && values.size() != 3) {
    settings.refuse("orders", fmt::format("must be the two orders n₀,m_ϱ with {} (three for MFSS)",
                                          settings.label("no-irrelevant")));
  }
  try {
    return fit::Orders(values);
  } catch (const std::invalid_argument& rule) {
    settings.refuse("orders", rule.what());
  }
}

std::optional<fit::Corrections> parse_corrections(const text::Settings& settings) {
  const std::optional<std::string> kinds = settings.string("corrections");
  if (!kinds) return std::nullopt;
  fit::Corrections corrections;
  for (const std::string_view kind : text::split(*kinds, ',')) {
    if (kind != "lambda" && kind != "size" && *kinds != "none")
      settings.refuse("corrections", "must be lambda, size, lambda,size or none");
    corrections = {corrections.ratio || kind == "lambda", corrections.size || kind == "size"};
  }
  return corrections;
}

/// The values that the option gives to each of W_c, ν, y and κ.
fit::Results<std::vector<Json>> values_by_parameter(const text::Settings& settings, const std::string& option,
                                                    const char* example) {
  fit::Results<std::vector<Json>> found;
  for (auto& [name, values] : settings.named(option)) {
    if (name.empty() || values.empty()) settings.refuse(option, fmt::format("must be like {}", example));
    const std::optional<Parameter> parameter = typed_parameter(name);
    if (!parameter || parameter == Parameter::exponent || !found.emplace(*parameter, std::move(values)).second)
      settings.refuse(option, "must name each of Wc, nu, y and kappa at most once, and nothing else");
  }
  return found;
}

fit::Constraints parse_constraints(const text::Settings& settings) {
  constexpr const char* kHold = "Wc=16.54+-0.01,nu=1.57";
  constexpr const char* kBound = "y=-4,-1";
  const auto number = [&](const std::string& option, const Json& given, bool is_well_formed) {
    const std::optional<double> value =
        given.is_number() ? given.get<double>() : text::parse_number(text::as_typed(given));
    if (!value || !is_well_formed)
      settings.refuse(option, fmt::format("must be like {}", option == "hold" ? kHold : kBound));
    return *value;
  };
  fit::Constraints constraints;
  for (auto [name, values] : values_by_parameter(settings, "hold", kHold)) {
    // A table may give a value and its error as a pair. In a text, a comma there is more likely a decimal mark.
    const bool is_well_formed = values.size() <= (settings.values().at("hold").is_object() ? 2U : 1U);
    if (const auto both = text::value_and_error(text::as_typed(values[0]))) values = {both->front(), both->back()};
    constraints.held[name] = {number("hold", values[0], is_well_formed),
                              values.size() > 1 ? number("hold", values[1], true) : 0};
  }
  for (const auto& [name, pieces] : values_by_parameter(settings, "bound", kBound))
    constraints.bounds[name] = {number("bound", pieces[0], pieces.size() == 2), number("bound", pieces.back(), true)};
  return constraints;
}

}  // namespace

std::optional<Parameter> typed_parameter(const std::string& name) {
  static const std::map<std::string, Parameter> kNames{
      {"wc", Parameter::critical}, {"w_c", Parameter::critical}, {"ec", Parameter::critical},
      {"nu", Parameter::nu},       {"ν", Parameter::nu},         {"y", Parameter::y},
      {"kappa", Parameter::kappa}, {"κ", Parameter::kappa},      {"exponent", Parameter::exponent}};
  const auto found = kNames.find(text::lower(name));
  return found == kNames.end() ? std::nullopt : std::optional(found->second);
}

std::vector<text::Option> constraint_options() {
  return {{"hold", "Wc=X,...",
           "fix any of Wc, nu, y and kappa, as in Wc=16.54+-0.01,nu=1.57; with Wc held, one W gives the exponents"},
          {"bound", "y=LO,HI", "limit any of them, as in y=-4,-1"}};
}

text::Option each_option() {
  return {"each", "", "take every W as a critical point of its own, and give a row for each"};
}

std::vector<text::Option> exponent_options() {
  return {{"quantity", "NAME",
           "moments of states, spacing-ratio of their levels, or lyapunov for z = γL of bars (default: what the store "
           "holds)"},
          {"exponent", "NAME",
           "alpha (default), delta, tau or f, for the paper's α̃_q, Δ̃_q, τ̃_q or f̃_q; of bars z1 to z4, or z1,z2"},
          {"q", "Q", "the power of the box probabilities; one that the store holds (default for alpha: 0)"}};
}

std::vector<text::Option> selection_options() {
  return {{"average", "KIND", "ensemble (default) averages the moments over the samples; typical, their logarithms"},
          {"lambda", "X", "fixed λ: use only boxes of side l = X·L; X is a decimal, or a fraction such as 1/15"},
          {"lambda-max", "X",
           "MFSS: use all boxes with l/L ≤ X (default for a store: 0.1; a fit raises it if the lattices are small)"},
          {"box-min", "N", "use boxes with l ≥ N (default for a store: 2 if q ≤ 1/2, else 1)"},
          {"size-min", "L", "use only lattices of this side or more"},
          {"sizes", "4,6,8", "use only these sizes, as where even and odd ones differ"},
          {"range", "LO,HI", "use only LO ≤ W ≤ HI"},
          {"narrowing", "P", "shrink --range as L^−P for the sizes above --size-min; P is about 1/ν"}};
}

std::vector<text::Option> model_options() {
  return {
      {"orders", "N,...",
       "the expansions' orders: n₀,n₁,m_ϱ,m_η at a fixed λ, or the paper's eight for MFSS (default: pool many)"},
      {"no-irrelevant", "", "fit without an irrelevant variable; the orders are then n₀,m_ϱ, or n_L,n_l,m_ϱ for MFSS"},
      {"irrelevant", "", "always fit with an irrelevant variable (default: wherever there are enough sizes)"},
      {"corrections", "KINDS",
       "extra terms of MFSS for small lattices: lambda, size, both as lambda,size, or none (default: pool all four; "
       "with --orders, none)"},
      {"error-scale", "S",
       "multiply every error by S (default: 1, unless the scatter shows that they are understated)"},
      {"refits", "N", "how many fits to synthetic data give the 95% intervals (default: 1000)"},
      {"seed", "S", "the random seed of that synthetic data (default: 1)"},
      constraint_options()[0],
      constraint_options()[1]};
}

TableRequest parse_table_request(const text::Settings& settings) {
  TableRequest request{.q = settings.number("q")};
  if (const auto i = settings.choice("quantity", quantity_names())) request.quantity = Quantity(*i);
  if (text::lower(settings.string("exponent").value_or("")).starts_with('z')) {
    const auto i = static_cast<int>(*settings.choice("exponent", {"z1", "z2", "z3", "z4", "z1,z2"}));
    request.z = i < 4 ? std::vector{i + 1} : std::vector{1, 2};
    if (request.quantity.value_or(Quantity::lyapunov) != Quantity::lyapunov)
      settings.refuse("exponent", "is one of bars, and no moment");
    request.quantity = Quantity::lyapunov;
  } else if (const auto i = settings.choice("exponent", fit::exponent_names())) {
    request.exponent = static_cast<fit::Exponent>(*i);
  }
  if (const auto i = settings.choice("average", fit::average_names())) request.average = static_cast<fit::Average>(*i);
  if (request.exponent.value_or(fit::Exponent::alpha) != fit::Exponent::alpha) settings.require("q");

  fit::Selection& selection = request.selection;
  selection.lambda = parse_ratio(settings, "lambda");
  selection.lambda_max = parse_ratio(settings, "lambda-max");
  if (selection.lambda && selection.lambda_max) {
    settings.refuse("lambda", fmt::format("fixes the ratio, so {} cannot be given too", settings.label("lambda-max")));
  }
  if (const auto box = settings.integer("box-min", 1, 1'000'000)) selection.box_min = static_cast<double>(*box);
  selection.size_min = settings.number("size-min");
  selection.sizes = settings.numbers("sizes").value_or(std::vector<double>());
  for (const auto& [name, values] : settings.named("where")) {
    if (name.empty() || values.size() != 1) settings.refuse("where", "must be like J2=0.5, or J2=0.5,boundary=open");
    selection.where.emplace_back(name, text::as_typed(values[0]));
  }
  if (const auto ends = settings.numbers("range")) {
    if (ends->size() != 2 || ends->front() >= ends->back())
      settings.refuse("range", "must be two numbers LO,HI with LO < HI");
    selection.range = {ends->front(), ends->back()};
  }
  if (const auto narrowing = settings.number("narrowing")) {
    if (*narrowing < 0 || *narrowing > 10)
      settings.refuse("narrowing", "is out of range; it is about 1/ν, from 0 to 10");
    if (!selection.range || !selection.size_min)
      settings.refuse("narrowing", fmt::format("needs {} and {}", settings.label("range"), settings.label("size-min")));
    selection.narrowing = *narrowing;
  }
  return request;
}

FitRequest parse_fit_request(const text::Settings& settings) {
  const bool irrelevant = !settings.flag("no-irrelevant");
  if (!irrelevant && settings.flag("irrelevant"))
    throw bad_input("{} and {} contradict each other", labelled(settings.label("irrelevant")),
                    labelled(settings.label("no-irrelevant")));
  const std::optional<double> error_scale = settings.number("error-scale");
  if (error_scale && !(*error_scale > 0)) settings.refuse("error-scale", "must be above 0");
  const std::optional<fit::Corrections> corrections = parse_corrections(settings);
  const bool needs_irrelevant = settings.flag("irrelevant") || (corrections && corrections->size);
  FitRequest request{.table = parse_table_request(settings),
                     .options = {.orders = parse_orders(settings, irrelevant),
                                 .irrelevant = irrelevant,
                                 .prefactor = settings.flag("prefactor"),
                                 .refits = static_cast<int>(settings.integer("refits", 0, 1'000'000).value_or(1000)),
                                 .seed = static_cast<std::uint64_t>(settings.integer("seed", 0).value_or(1)),
                                 .choose = {.range = !settings.has("range"),
                                            .size_min = !settings.has("size-min"),
                                            .irrelevant = irrelevant && !needs_irrelevant,
                                            .ratio = !settings.has("lambda-max")},
                                 .corrections = corrections,
                                 .error_scale = error_scale,
                                 .constraints = parse_constraints(settings)},
                     .each = settings.flag("each")};
  request.options = fit::with_implied(request.options);
  if (request.each && request.options.constraints.has(Parameter::critical))
    throw bad_input("{} holds W_c at each W in turn, so it cannot be given too", setting("each"));
  return request;
}

}  // namespace mfss
