#include "analysis/store_fit.hpp"

#include <cmath>
#include <set>

#include "analysis/bar_tables.hpp"
#include "analysis/fit_output.hpp"
#include "analysis/spacing_tables.hpp"
#include "fit/pooled/answer.hpp"
#include "fit/pooled/held.hpp"
#include "host/base/errors.hpp"
#include "host/text/warnings.hpp"

namespace mfss {
namespace {

bool is_supported(const std::map<GridPoint, std::uint64_t>& samples, const FitRequest& request) {
  try {
    fit::check_supported(layout(samples, request.table), request.options);
    return true;
  } catch (const std::invalid_argument&) {
    return false;
  }
}

/// λ ≤ 1/4 with free boxes if that fits every row, and otherwise the smallest λ that the paper's form needs.
FitRequest with_boxes_for_states_alone(const Store& store, const FitRequest& request) {
  FitRequest papers = with_lambda_chosen(store, request);
  const fit::FitOptions& options = request.options;
  if (request.table.selection.lambda_max ||
      papers.table.selection.lambda_max.value_or(1) >= fit::boxes::kLargestRatio || !options.choose.irrelevant ||
      options.corrections || options.form != nullptr || options.constraints.holds("Wc"))
    return papers;
  FitRequest wider = request;
  wider.table.selection.lambda_max = fit::boxes::kLargestRatio;
  fit::FitOptions trial = options;
  trial.form = &fit::free_boxes_form();
  trial.choose.range = trial.choose.size_min = false;
  try {
    const fit::Table table = table_from_store(store, wider.table);
    if (!fit::suits_free_boxes(table)) return papers;
    fit::check_supported(table, trial);
    const fit::Answer answer = fit::find_answer(fit::with_errors_scaled(table, options.error_scale.value_or(1)), trial);
    const auto is_comfortable = [](const fit::PoolMember& member) {
      return member.fit.p >= fit::windows::kComfortableP;
    };
    return fit::fits_everything(answer, table) && std::ranges::any_of(answer.pool, is_comfortable) ? wider : papers;
  } catch (const std::invalid_argument&) {
    return papers;
  }
}

FittedTable fit_prepared(const Store& store, const FitRequest& asked, const FitRequest& chosen) {
  fit::Table table = table_from_store(store, chosen.table);
  fit::Fit made = fit::fit(table, chosen.options);
  std::optional<double>& ratio = made.choices.selection.lambda_max;
  if (!asked.table.selection.lambda_max && !ratio) ratio = chosen.table.selection.lambda_max;
  return {std::move(table), std::move(made)};
}

/// MFSS of the states alone, if their grid allows it.
std::optional<FittedTable> fit_states_alone(const Store& store, FitRequest request) {
  constexpr std::size_t kFewestValues = 5;  // of W, for curves that are more than straight lines
  std::set<double> values;
  for (const auto& [point, indices] : store.samples()) values.insert(point.disorder);
  if (values.size() < kFewestValues) return std::nullopt;
  request.table.quantity = Quantity::moments;
  try {
    return fit_store(store, request);
  } catch (const std::invalid_argument&) {
    return std::nullopt;
  }
}

void take_from_bars(fit::Fit& made, fit::Fit bars, bool has_intervals) {
  for (const char* name : {"Wc", "nu"}) {
    made.estimates[name] = has_intervals ? bars.estimates.at(name) : fit::Estimate{bars.estimates.at(name).value};
    made.statistical[name] = has_intervals ? bars.statistical.at(name) : fit::Estimate{bars.statistical.at(name).value};
    if (has_intervals) made.distributions[name] = bars.distributions.at(name);
  }
  made.pairs = bars.pairs;
  for (const std::string& warning : bars.warnings) add_warning(made, code_of(bars, warning), "bars: " + warning);
  made.of_bars = std::make_shared<fit::Fit>(std::move(bars));
}

void compare_with_states(fit::Fit& made, fit::Fit states) {
  for (const auto& [name, symbol] : {std::pair("Wc", made.control + "_c"), {"nu", "ν"}}) {
    const fit::Estimate& of_bars = made.of_bars->estimates.at(name);
    if (!states.qualifies() || !fit::disagree(of_bars, states.estimates.at(name))) continue;
    add_warning(made, "methods_disagree",
                fmt::format("the bars give {} = {}, but the states alone {}; one of them has corrections that its fit "
                            "misses, so see what each moves by without its smallest size",
                            symbol, to_text(of_bars), to_text(states.estimates.at(name))));
  }
  made.of_states_alone = std::make_shared<fit::Fit>(std::move(states));
}

}  // namespace

bool takes_critical_point_from_bars(const FitRequest& request, bool has_bars) {
  return has_bars && !request.table.quantity && request.table.z.empty() && !request.table.selection.lambda &&
         !request.each && !request.options.orders && !request.options.prefactor &&
         !request.options.constraints.holds("Wc");
}

FitRequest request_for_bars(const FitRequest& request) {
  FitRequest bars = parse_fit_request(text::Settings());
  bars.table.quantity = Quantity::lyapunov;
  const fit::FitOptions& given = request.options;
  std::tie(bars.options.seed, bars.options.work, bars.options.constraints) =
      std::tie(given.seed, given.work, given.constraints);
  bars.options.whole_table = given.whole_table;
  if (given.refits > 0) bars.options.refits = given.refits;
  bars.options.constraints.held.erase("y");
  bars.options.constraints.bounds.erase("y");
  return bars;
}

fit::Constraints held_by_bars(const fit::Fit& bars, fit::Constraints given) {
  constexpr double kWidth = 3.92;  // of a 95% interval, in standard errors
  if (!bars.qualifies()) return given;
  for (const char* name : {"Wc", "nu"}) {
    const fit::Estimate& found = bars.estimates.at(name);
    const double error = (found.high.value_or(0) - found.low.value_or(0)) / kWidth;
    // To a hundredth of its error, so that it can be typed.
    const double unit = error > 0 ? std::pow(10, 2 - std::floor(std::log10(error))) : 1;
    given.bounds.erase(name);
    given.held.try_emplace(name, std::round(found.value * unit) / unit, std::round(error * unit) / unit);
  }
  return given;
}

PreparedFit prepare_fit(const Store& store, const FitRequest& request) {
  if (!takes_critical_point_from_bars(request, store.intact_model().bar_length > 0))
    return {with_boxes_for_states_alone(store, request)};
  if (request.options.announce) request.options.announce("fitting the bars");
  PreparedFit prepared{request};
  try {
    prepared.of_bars = fit_bars(store, request_for_bars(request));
  } catch (const std::invalid_argument& cause) {
    throw bad_input("the bars cannot be fitted: {}; {} moments fits the states alone", cause, setting("quantity"));
  }
  prepared.request.options.constraints = held_by_bars(prepared.of_bars->fit, request.options.constraints);
  prepared.request.options.tests_held = false;
  prepared.request = with_lambda_chosen(store, prepared.request);
  return prepared;
}

FittedTable fit_store(const Store& store, const FitRequest& request) {
  if (request.each) throw bad_input("{} gives several fits, and this asks for one", setting("each"));
  if (is_of_bars(request.table, store.intact_model().states > 0)) return fit_bars(store, request);
  if (const FitRequest suited = suited_to(store.intact_model(), request); is_of_spacings(suited.table))
    return fit_prepared(store, suited, suited);
  PreparedFit prepared = prepare_fit(store, request);
  if (!prepared.of_bars) return fit_prepared(store, request, prepared.request);
  std::optional<FittedTable> alone = fit_states_alone(store, request);
  if (const fit::Fit& bars = prepared.of_bars->fit; !bars.qualifies()) {
    if (!alone || !alone->fit.qualifies()) return std::move(*prepared.of_bars);
    add_warning(alone->fit, "bars_unused",
                fmt::format("this is from the states alone; the bars give no answer, since {}: {}", bars.problem->cause,
                            bars.problem->detail));
    return std::move(*alone);
  }
  FittedTable made = fit_prepared(store, request, prepared.request);
  take_from_bars(made.fit, std::move(prepared.of_bars->fit), request.options.refits > 0);
  if (alone) compare_with_states(made.fit, std::move(alone->fit));
  return made;
}

FitRequest with_boxes_for_critical_point(const std::map<GridPoint, std::uint64_t>& samples, FitRequest request) {
  fit::Selection& selection = request.table.selection;
  // The few sites of a box give its own terms large corrections, but nothing else.
  if (!selection.box_min && request.table.q.value_or(0) >= 0) selection.box_min = 1;
  selection.lambda_max = fit::boxes::kLargestRatio;
  if (!is_supported(samples, request)) selection.lambda_max = 0.5;
  return request;
}

std::vector<FitRequest> requests_for_each(const std::map<GridPoint, std::uint64_t>& samples,
                                          const FitRequest& request) {
  std::set<double> values;
  for (const auto& [point, count] : samples) {
    if (request.table.selection.keeps_block(point.disorder, point.size)) values.insert(point.disorder);
  }
  if (values.empty()) throw bad_input("{}: there are no lattices to choose from", setting("each"));
  std::vector<FitRequest> requests(values.size(), request);
  for (std::size_t i = 0; const double value : values) {
    FitRequest& own = requests[i++];
    own.each = false;
    own.table.selection.range = {value, value};
    own.table.selection.narrowing = 0;
    own.options.constraints.held["Wc"] = {value};
  }
  return requests;
}

std::vector<FitRequest> requests_for_each(const Sources& sources, const FitRequest& request) {
  if (sources.is_store()) return requests_for_each(of_one_kind(counts_in(Store(sources.paths[0])), false), request);
  std::map<GridPoint, std::uint64_t> points;
  for (const fit::Block& block : sources.table(request.table).blocks)
    points[{static_cast<int>(std::ceil(block.size)), block.disorder}] = 1;
  return requests_for_each(points, request);
}

}  // namespace mfss
