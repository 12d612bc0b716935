#include "fit/pooled/chooser.hpp"

#include <algorithm>
#include <cmath>

#include "fit/forms/judgement.hpp"
#include "fit/pooled/held.hpp"
#include "fit/pooled/window.hpp"
#include "fit/single/assess.hpp"

namespace mfss::fit {
namespace {

/// Whether rows of several λ, with W_c open, gain from terms for each box size.
bool suits_free_boxes(const Table& table) {
  const std::vector<double> sizes = table.sizes();
  return sizes.size() >= boxes::kFewestSizes && sizes.back() >= boxes::kLeastSpan * sizes.front() &&
         table.ratios().back() > boxes::kPapersLargestRatio;
}

/// Whether it fits every row that it was given, with the errors as they stand.
bool fits_everything(const Answer& answer, const Table& table) {
  return !answer.problem && !answer.choices.error_scale && answer.rows.rows() == table.rows();
}

/// What `work` gave for a trial of the same rows and form, or gives now.
template <typename Trial, typename Outcome>
const Outcome& remembered(std::list<std::pair<Trial, Outcome>>& memory, const Trial& trial, const auto& work) {
  for (const auto& [known, outcome] : memory) {
    if (known.form == trial.form && known.table.blocks == trial.table.blocks) return outcome;
  }
  return memory.emplace_back(trial, work()).second;
}

}  // namespace

OrRefusal<Orders> supported_orders(const Table& given, const FitOptions& asked) {
  const FitOptions options = with_implied(asked);
  const Table table = with_constraints(given, options.constraints);
  if (const auto fault = fault_in_errors(table)) return *fault;
  const ScalingData data(table);
  const std::vector<double> ratios = table.ratios();
  const bool multifractal = ratios.size() > 1;
  if (table.has_one_disorder() &&
      (!options.constraints.holds(Parameter::critical) || !multifractal || options.orders)) {
    return bad_input(
        "the grid cannot support a scaling fit: it has the single value {} = {}. If that is the critical point, {} "
        "Wc={} gives the "
        "exponent there, from several λ and without orders; otherwise add values on both sides of it",
        table.control(), table.blocks[0].disorder, setting("hold"), table.blocks[0].disorder);
  }
  if (table.has_one_disorder() && table.sizes().size() < windows::kFewestSizes)
    return bad_input("the exponent at a critical point needs three sizes, but there are {}", table.sizes().size());
  Orders orders = options.orders.value_or(
      orders_to_search(form_for(table, options), options.irrelevant && !options.choose.irrelevant).front());
  const Corrections corrections = options.corrections.value_or(Corrections());
  if (multifractal && !orders.multifractal()) {
    return bad_input(
        "orders {} are for a fixed λ, but the data have {} values of λ from {} to {}; "
        "choose one with lambda, or give eight orders for MFSS",
        orders.name(), ratios.size(), ratio_name(ratios.front()), ratio_name(ratios.back()));
  }
  if (!multifractal && orders.multifractal()) {
    return bad_input(
        "orders {} are for MFSS, which needs several values of λ = l/L, but the data "
        "have {}; give four orders, or more box sizes",
        orders.name(), ratios.size());
  }
  if (table.is_of_two_exponents()) orders = Orders(two_exponents_form(), orders.values());
  if (multifractal && options.prefactor) return bad_input("a prefactor L^κ needs a fixed λ");
  if (!multifractal && corrections != Corrections())
    return bad_input("the corrections are for MFSS, which needs several values of λ = l/L");
  if (corrections.size && !(options.orders ? orders.irrelevant() : options.irrelevant))
    return bad_input("the correction in the size is a power L^y, and so needs an irrelevant variable");
  if (options.error_scale && !(*options.error_scale > 0)) return bad_input("the errors' scale must be above 0");
  if (options.refits < 0) return bad_input("refits: {} is negative", options.refits);
  if (const auto reason = lack_of_support(ScalingModel(data, orders, options.prefactor,
                                                       {corrections.ratio, corrections.size && orders.irrelevant()}))) {
    return bad_input("the grid cannot support {}orders {}: {}", options.orders ? "" : "even the ", orders.name(),
                     *reason);
  }
  return orders;
}

Chooser::Chooser(const FitOptions& asked) : options_(with_implied(asked)) {}

Table Chooser::with_options_applied(const Table& table) const {
  return with_errors_scaled(with_constraints(table, options_.constraints), options_.error_scale.value_or(1));
}

FitOptions Chooser::options_of(const Trial& trial) const {
  FitOptions options = options_;
  if (trial.form != nullptr) options.form = trial.form;
  return options;
}

bool Chooser::may_free_boxes() const {
  return options_.form == nullptr && options_.choose.irrelevant && !options_.corrections &&
         !options_.constraints.holds(Parameter::critical);
}

std::vector<Chooser::Trial> Chooser::trials_for(const Table& table) const {
  const auto is_supported = [&](const Trial& trial) {
    return static_cast<bool>(supported_orders(trial.table, options_of(trial)));
  };
  const ScalingForm& form = form_for(table, options_);
  std::vector<Trial> trials;
  if (form.frees_boxes && options_.choose.ratio && options_.constraints.holds(Parameter::critical)) {
    // The largest boxes that can be fitted with all sizes.
    constexpr int kHalvings = 4;
    for (int halving = 0; halving < kHalvings; ++halving) {
      const double ratio = std::ldexp(boxes::kLargestRatio, -halving);
      if (ratio < table.ratios().front()) break;
      Trial trial{select(table, {.lambda_max = ratio}), &form, ratio};
      if (!is_supported(trial)) break;
      trials.push_back(std::move(trial));
    }
    if (!trials.empty()) return trials;
  } else if (may_free_boxes() && &form == &multifractal_form() && suits_free_boxes(table)) {
    if (Trial trial{table, &free_boxes_form(), {}, true}; is_supported(trial)) trials.push_back(std::move(trial));
  }
  trials.push_back({table});
  return trials;
}

const Chooser::Window& Chooser::window_of(const Trial& trial) {
  return remembered(windows_, trial, [&] {
    const FitOptions options = options_of(trial);
    if (options.announce) options.announce("choosing the rows");
    Window window{.outlier = find_outlier(trial.table, families_for(trial.table, options), options)};
    const auto bad_point =
        window.outlier ? std::optional(std::pair(window.outlier->disorder, window.outlier->size)) : std::nullopt;
    const Table sound = select(trial.table, {.bad_point = bad_point});
    window.selection = choose_window(sound, families_for(sound, options), options);
    window.selection.bad_point = bad_point;
    return window;
  });
}

const std::optional<Answer>& Chooser::pool_of(const Trial& trial) {
  return remembered(pools_, trial, [&] { return weigh_models(trial.table, options_of(trial)); });
}

std::optional<Answer> Chooser::attempt(const Trial& trial) {
  const Window& window = window_of(trial);
  // From here on only the rows count, so that the options which select them repeat the result.
  const Trial kept{select(trial.table, window.selection), trial.form};
  if (trial.needs_every_row && kept.table.rows() < trial.table.rows()) return std::nullopt;
  std::optional<Answer> answer = pool_of(kept);
  if (!answer) return std::nullopt;
  answer->outlier = window.outlier;
  // It names the limits even where all rows are kept, so that those options forbid another window.
  Selection& chosen = answer->choices.selection = window.selection;
  const auto [first, last] = std::ranges::minmax(kept.table.blocks, {}, &Block::disorder);
  if (options_.choose.range && !chosen.range && first.disorder < last.disorder)
    chosen.range = {first.disorder, last.disorder};
  if (options_.choose.size_min && !chosen.size_min) chosen.size_min = kept.table.sizes().front();
  chosen.lambda_max = trial.lambda_max;
  return answer;
}

// The first trial that has every size and fits all its rows wins. Failing that the first with an answer does, and
// failing that the first.
OrRefusal<Answer> Chooser::answer_for(const Table& given) {
  if (const OrRefusal<Orders> orders = supported_orders(given, options_); !orders) return orders.refusal();
  std::optional<Answer> best;
  for (const Trial& trial : trials_for(with_constraints(given, options_.constraints))) {
    std::optional<Answer> answer = attempt(trial);
    // Small lattices have no small λ, so such a trial may fit only because it lacks most of the samples.
    const bool has_every_size = trial.table.sizes() == given.sizes();
    if (answer && has_every_size && fits_everything(*answer, trial.table)) return std::move(*answer);
    if (answer && !trial.needs_every_row && (!best || (best->problem && !answer->problem))) best = std::move(answer);
  }
  if (!best) return bad_input("no model can be fitted to these values");
  return std::move(*best);
}

bool Chooser::takes_larger_boxes(const Table& table) {
  const Trial trial{with_options_applied(table), &free_boxes_form()};
  if (!suits_free_boxes(table) || !supported_orders(table, options_of(trial))) return false;
  const std::optional<Answer>& answer = pool_of(trial);
  const auto is_comfortable = [](const PoolMember& member) { return member.fit.p >= windows::kComfortableP; };
  return answer && fits_everything(*answer, table) && std::ranges::any_of(answer->pool, is_comfortable);
}

Table Chooser::one_or_both(const Table& both) {
  Table first = first_exponent_of(both);
  OrRefusal<Answer> alone = answer_for(with_options_applied(first));
  OrRefusal<Answer> together = answer_for(with_options_applied(both));
  // z₂ drifts more than z₁. It may narrow the intervals of z₁ alone, but not move the results out of them.
  const auto agrees = [&](Parameter result) {
    const Estimate& interval = alone->refits.estimates.at(result);
    const double value = together->refits.estimates.at(result).value;
    return interval.low <= value && value <= interval.high;
  };
  if (alone && !alone->mimics_transition && together && !together->problem &&
      std::ranges::all_of(kCriticalAndNu, agrees))
    return both;
  return first;
}

}  // namespace mfss::fit
