#include "analysis/request.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "host/base/errors.hpp"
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
    return fit::Orders(std::move(values));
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

}  // namespace

std::vector<text::Option> exponent_options() {
  return {{"quantity", "NAME", "moments of states, or lyapunov for z = γL of bars (default: what the store holds)"},
          {"exponent", "NAME", "alpha (default), delta, tau or f, for the paper's α̃_q, Δ̃_q, τ̃_q or f̃_q; of bars z1 to z4, or z1,z2"},
          {"q", "Q", "the power of the box probabilities; one that the store holds (default for alpha: 0)"}};
}

std::vector<text::Option> selection_options() {
  return {{"average", "KIND", "ensemble (default) averages the moments over the samples; typical, their logarithms"},
          {"lambda", "X", "fixed λ: use only boxes of side l = X·L; X is a decimal, or a fraction such as 1/15"},
          {"lambda-max", "X",
           "MFSS: use all boxes with l/L ≤ X (default for a store: 0.1; a fit raises it if the lattices are small)"},
          {"box-min", "N", "use boxes with l ≥ N (default for a store: 2 if q ≤ 1/2, else 1)"},
          {"size-min", "L", "use only lattices of this side or more"},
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
      {"seed", "S", "the random seed of that synthetic data (default: 1)"}};
}

TableRequest parse_table_request(const text::Settings& settings) {
  TableRequest request{.q = settings.number("q")};
  if (const auto i = settings.choice("quantity", {"moments", "lyapunov"})) request.quantity = static_cast<Quantity>(*i);
  if (text::lower(settings.string("exponent").value_or("")).starts_with('z')) {
    const auto i = static_cast<int>(*settings.choice("exponent", {"z1", "z2", "z3", "z4", "z1,z2"}));
    request.z = i < 4 ? std::vector{i + 1} : std::vector{1, 2};
    if (request.quantity == Quantity::moments) settings.refuse("exponent", "is one of bars, and no moment");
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
  return {.table = parse_table_request(settings),
          .options = {.orders = parse_orders(settings, irrelevant),
                      .irrelevant = irrelevant,
                      .prefactor = settings.flag("prefactor"),
                      .refits = static_cast<int>(settings.integer("refits", 0, 1'000'000).value_or(1000)),
                      .seed = static_cast<std::uint64_t>(settings.integer("seed", 0).value_or(1)),
                      .choose = {.range = !settings.has("range"),
                                 .size_min = !settings.has("size-min"),
                                 .irrelevant = irrelevant && !needs_irrelevant},
                      .corrections = corrections,
                      .error_scale = error_scale}};
}

}  // namespace mfss
