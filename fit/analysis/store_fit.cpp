#include "fit/analysis/store_fit.hpp"

#include <cmath>

#include "fit/analysis/fit_output.hpp"
#include "fit/forms/judgement.hpp"
#include "fit/pooled/held.hpp"

namespace mfss {
namespace {

OrRefusal<FittedTable> fitted(OrRefusal<fit::Table> table, fit::Chooser& chooser) {
  if (!table) return table.refusal();
  OrRefusal<fit::Fit> made = fit::fit_with(chooser, *table);
  if (!made) return made.refusal();
  return FittedTable{std::move(*table), std::move(*made)};
}

/// Unless the request names the exponents or the orders, it fits z₂ with z₁ where that agrees with z₁ alone.
OrRefusal<FittedTable> fit_bars(const Store& store, FitRequest request) {
  fit::Chooser chooser(request.options);
  OrRefusal<fit::Table> first = table_from_store(store, request.table);
  const bool may_add = first && request.table.z.empty() && !request.options.orders && !request.options.prefactor &&
                       first->sizes().size() >= fit::kSizesForIrrelevant && has_second_exponent(store, first->sizes());
  if (!may_add) return fitted(std::move(first), chooser);
  request.table.z = {1, 2};
  OrRefusal<FittedTable> made = fitted(chooser.one_or_both(*table_from_store(store, request.table)), chooser);
  if (made) made->fit.choices.exponent = made->table.origin_of("exponent");
  return made;
}

OrRefusal<FittedTable> fit_lattices(const Store& store, const FitRequest& request) {
  fit::Chooser chooser(request.options);
  const TableRequest chosen = with_boxes_chosen(store, request, chooser).table;
  OrRefusal<FittedTable> made = fitted(table_from_store(store, chosen), chooser);
  if (made && !request.table.selection.lambda_max && !made->fit.choices.selection.lambda_max)
    made->fit.choices.selection.lambda_max = chosen.selection.lambda_max;
  return made;
}

/// MFSS of the states without the bars, if their grid allows it.
std::optional<FittedTable> fit_states_alone(const Store& store, const FitRequest& request) {
  constexpr std::size_t kFewestValues = 5;  // of W, for curves that are more than straight lines
  std::set<double> values;
  for (const auto& [point, count] : store.counts()) values.insert(point.control);
  if (values.size() < kFewestValues) return std::nullopt;
  OrRefusal<FittedTable> made = fit_lattices(store, request);
  return made ? std::optional(std::move(*made)) : std::nullopt;
}

/// The states hold W_c and ν, so only the bars can say how those move.
void take_shifts(fit::Shift& shift, const fit::Shift& of_bars) {
  if (of_bars.moves && !shift.moves) shift.moves.emplace();
  for (const Parameter name : fit::kCriticalAndNu) {
    if (shift.moves) shift.moves->erase(name);
    if (of_bars.moves) (*shift.moves)[name] = of_bars.moves->at(name);
  }
}

/// Bars have other sizes, values of W and errors than states, so one choice cannot serve both.
void name_options_of_states(fit::Fit& made, const FitRequest& request) {
  const fit::Selection& chosen = request.table.selection;
  for (const auto& [option, is_given] : {std::pair("size-min", chosen.size_min.has_value()),
                                         {"sizes", !chosen.sizes.empty()},
                                         {"range", chosen.range.has_value()},
                                         {"error-scale", request.options.error_scale.has_value()}}) {
    if (!is_given) continue;
    add_warning(made, "for_states_only",
                fmt::format("{} applies to the states, and not to the bars that give {}_c and ν; to apply it to those, "
                            "fit with {} lyapunov, and give the result to {}",
                            setting(option), made.control, setting("quantity"), setting("hold")));
  }
}

void take_from_bars(fit::Fit& made, FittedTable fitted_bars, bool has_intervals) {
  fit::Fit& bars = fitted_bars.fit;
  take_shifts(made.shifts.front(), bars.shifts.front());
  made.rows_of_bars = std::make_shared<fit::Table>(std::move(fitted_bars.table));
  for (const Parameter name : fit::kCriticalAndNu) {
    made.estimates[name] = has_intervals ? bars.estimates.at(name) : fit::Estimate{bars.estimates.at(name).value};
    made.statistical[name] = has_intervals ? bars.statistical.at(name) : fit::Estimate{bars.statistical.at(name).value};
    if (has_intervals) made.distributions[name] = bars.distributions.at(name);
  }
  made.pairs = bars.pairs;
  for (const auto& [code, text] : bars.warnings) add_warning(made, code, "bars: " + text);
  made.of_bars = std::make_shared<fit::Fit>(std::move(bars));
}

void compare_with_states(fit::Fit& made, fit::Fit states) {
  for (const Parameter name : fit::kCriticalAndNu) {
    const fit::Estimate& of_bars = made.of_bars->estimates.at(name);
    if (!states.qualifies() || !fit::disagree(of_bars, states.estimates.at(name))) continue;
    add_warning(made, "methods_disagree",
                fmt::format("the bars give {} = {}, but the states alone {}; one of them has corrections that its fit "
                            "misses, so see what each moves by without its smallest size",
                            name.symbol(made.control), to_text(of_bars), to_text(states.estimates.at(name))));
  }
  made.of_states_alone = std::make_shared<fit::Fit>(std::move(states));
}

}  // namespace

fit::Constraints held_by_bars(const fit::Fit& bars, fit::Constraints given) {
  constexpr double kWidth = 3.92;  // of a 95% interval, in standard errors
  if (!bars.qualifies()) return given;
  for (const Parameter name : fit::kCriticalAndNu) {
    const fit::Estimate& found = bars.estimates.at(name);
    const double error = (found.high.value_or(0) - found.low.value_or(0)) / kWidth;
    // To a hundredth of its error, so that it can be typed.
    const double unit = error > 0 ? std::pow(10, 2 - std::floor(std::log10(error))) : 1;
    given.bounds.erase(name);
    given.held.try_emplace(name, std::round(found.value * unit) / unit, std::round(error * unit) / unit);
  }
  return given;
}

std::optional<FittedTable> hold_what_bars_give(const Store& store, FitRequest& request) {
  if (!takes_critical_point_from_bars(store.intact_study(), request)) return std::nullopt;
  if (request.options.announce) request.options.announce("fitting the bars");
  OrRefusal<FittedTable> bars = fit_bars(store, request_for_bars(request));
  if (!bars)
    throw bad_input("the bars cannot be fitted: {}; {} moments fits the states alone", bars.refusal(),
                    setting("quantity"));
  request.options.constraints = held_by_bars(bars->fit, request.options.constraints);
  request.options.tests_held = false;
  return std::move(*bars);
}

FitRequest with_boxes_chosen(const Store& store, const FitRequest& request, fit::Chooser& chooser) {
  Counts counts = store.counts();
  std::erase_if(counts, [](const auto& entry) { return entry.second < 2; });  // those have no error
  FitRequest papers = with_lambda_chosen(store.intact_study(), counts, request);
  if (request.table.selection.lambda_max ||
      papers.table.selection.lambda_max.value_or(1) >= fit::boxes::kLargestRatio || !chooser.may_free_boxes())
    return papers;
  FitRequest wider = request;
  wider.table.selection.lambda_max = fit::boxes::kLargestRatio;
  OrRefusal<fit::Table> table = table_from_store(store, wider.table);
  return table && chooser.takes_larger_boxes(*table) ? wider : papers;
}

OrRefusal<FittedTable> fit_store(const Store& store, const FitRequest& request) {
  if (request.each) throw bad_input("{} gives several fits, and this asks for one", setting("each"));
  FitRequest own = request;
  const Quantity quantity = quantity_to_fit(store.intact_study(), request);
  if (quantity != Quantity::moments) own.table.quantity = quantity;
  if (quantity == Quantity::lyapunov) return fit_bars(store, own);
  std::optional<FittedTable> bars = hold_what_bars_give(store, own);
  if (!bars) return fit_lattices(store, own);

  std::optional<FittedTable> alone = fit_states_alone(store, request);
  if (!bars->fit.qualifies()) {
    if (!alone || !alone->fit.qualifies()) {
      name_options_of_states(bars->fit, request);
      return std::move(*bars);
    }
    add_warning(alone->fit, "bars_unused",
                fmt::format("this is from the states alone; the bars give no answer, since {}: {}",
                            bars->fit.problem->cause, bars->fit.problem->detail));
    return std::move(*alone);
  }
  OrRefusal<FittedTable> made = fit_lattices(store, own);
  if (!made) return made;
  take_from_bars(made->fit, std::move(*bars), request.options.refits > 0);
  name_options_of_states(made->fit, request);
  if (alone) compare_with_states(made->fit, std::move(alone->fit));
  return made;
}

}  // namespace mfss
