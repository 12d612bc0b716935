#include "fit/pooled/answer.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "fit/pooled/held.hpp"
#include "fit/pooled/survival.hpp"
#include "fit/pooled/window.hpp"
#include "fit/single/assess.hpp"
#include "fit/single/refits.hpp"
#include "fit/tables/crossing.hpp"
#include "host/base/errors.hpp"
#include "host/text/numbers.hpp"

namespace mfss::fit {
namespace {

constexpr const char* kNoTransition = "no_transition";

bool has_irrelevant(const PoolMember& member) { return member.fit.orders.irrelevant(); }

/// The mean product of the whitened residuals at neighbouring W, over their mean square: 0 for noise, and near 1 if the
/// model misses the shape of the curves.
double smoothness_of_residuals(const ScalingModel& model, const Minimum& minimum) {
  const ScalingData& data = model.data();
  Eigen::VectorXd residuals = TermTable(model, minimum.theta).values(minimum.coefficients);
  data.whiten(residuals);
  residuals -= data.whitened;
  std::vector<std::tuple<Eigen::Index, double, double>> ordered;
  ordered.reserve(residuals.size());
  for (Eigen::Index r = 0; r < residuals.size(); ++r)
    ordered.emplace_back(data.rows[r].geometry, data.disorders[data.rows[r].disorder], residuals[r]);
  std::ranges::sort(ordered);
  double sum = 0;
  for (std::size_t i = 1; i < ordered.size(); ++i)
    sum += std::get<0>(ordered[i]) == std::get<0>(ordered[i - 1])
               ? std::get<2>(ordered[i]) * std::get<2>(ordered[i - 1])
               : 0;
  return sum / residuals.squaredNorm();
}

class Weighing {
 public:
  Weighing(const Table& table, const FitOptions& options) : table_(table), options_(options) {}

  std::optional<Answer> run() {
    answer_.rows = table_;
    families_ = families_for(answer_.rows, options_);
    answer_.drift_untested = options_.choose.irrelevant && !families_.with_irrelevant;
    announce("weighing the models");
    if (!gather()) return std::nullopt;
    if (!options_.error_scale) scale_errors();
    choose_irrelevant();

    announce(fmt::format("refitting a pool of {} models", answer_.pool.size()));
    // The verdict needs the intervals, even where the result is to show none.
    const int refits = options_.refits == 0 ? FitOptions().refits : options_.refits;
    answer_.refits = refit_pool(ScalingData(answer_.rows), answer_.pool, options_, refits);
    add_unseen_shift();
    judge();
    if (!answer_.problem || !answer_.problem->quotable.empty()) test_survival(answer_, options_);
    return std::move(answer_);
  }

 private:
  void announce(const std::string& stage) const {
    if (options_.announce) options_.announce(stage);
  }

  /// False if no model can be fitted.
  bool gather() {
    const ScalingData data(answer_.rows);

    std::vector<PoolMember> found = gather_pool(data, families_, guess_for(answer_.rows, families_), options_.work);
    if (found.empty()) return false;
    answer_.pool = std::move(found);
    return true;
  }

  [[nodiscard]] const PoolMember& likeliest() const {
    return *std::ranges::max_element(answer_.pool, {}, [](const PoolMember& member) { return member.fit.p; });
  }

  /// Errors are understated, as by autocorrelation, if the points scatter about the curves like noise.
  void scale_errors() {
    const bool unknown = table_.has_unknown_errors();
    if (!unknown && likeliest().fit.p >= kFailingP) return;
    const Table given = answer_.rows;
    const std::vector<PoolMember> unscaled = answer_.pool;
    double scale = 1;
    // With larger errors simpler models come first, and they scatter a little more.
    for (int round = 0; round < 2; ++round) {
      const Candidate& best = answer_.pool.front().fit;
      scale *= std::sqrt(best.chi2 / (static_cast<double>(given.rows()) - best.parameters));
      scale = text::parse_number(fmt::format("{:.2e}", std::max(scale, 1e-12))).value();  // digits that can be typed
      answer_.rows = with_errors_scaled(given, scale);
      gather();
    }
    const ScalingData data(answer_.rows);
    const auto [model, minimum] = model_of_member(data, answer_.pool.front(), options_.prefactor);
    misses_shape_ = smoothness_of_residuals(model, minimum) > verdict::kSmoothestResiduals;
    if (unknown || (!misses_shape_ && scale <= verdict::kLargestErrorScale)) {
      answer_.choices.error_scale = scale;
    } else {
      std::tie(answer_.rows, answer_.pool) = std::pair(given, unscaled);
    }
  }

  /// Where the data leave it open, the pool keeps both kinds, and its intervals include that doubt.
  void choose_irrelevant() {
    if (!options_.choose.irrelevant || families_.form->frees_boxes ||
        (answer_.drift_untested && families_.form->uses_boxes))
      return;
    if (std::ranges::all_of(answer_.pool, has_irrelevant)) answer_.choices.irrelevant = true;
    if (std::ranges::none_of(answer_.pool, has_irrelevant)) answer_.choices.irrelevant = false;
    if (!answer_.choices.irrelevant || families_.with_irrelevant != families_.without_irrelevant) return;
    // Exactly as with the option that repeats the choice.
    families_.with_irrelevant = *answer_.choices.irrelevant;
    families_.without_irrelevant = !families_.with_irrelevant;
    gather();
  }

  void add_unseen_shift() {
    Estimate& exponent = answer_.refits.estimates.at(Parameter::exponent);
    const double shift = unseen_shift(answer_.rows, exponent.value);
    if (shift == 0) return;
    std::vector<double>& values = answer_.refits.distributions[Parameter::exponent];
    for (std::size_t i = 0; i < values.size(); ++i) values[i] += shift * held_draws(options_.seed, i)();
    exponent = estimate_from(exponent.value, values);
  }

  void judge() {
    answer_.problem = problem_with(answer_.rows, answer_.refits.estimates, options_.prefactor);
    if (answer_.problem && (answer_.problem->code == kNoCrossing || answer_.problem->code == kNoTransition)) return;
    if (answer_.drift_untested && families_.form->uses_boxes && !families_.form->frees_boxes) {
      // Left out, they put W_c 3% too high in the paper's model at L ≤ 40, with a good χ² and a narrow interval.
      answer_.problem = {"the corrections in l cannot be fitted",
                         fmt::format("they take four box sizes or more; raise {}, or add sizes with other divisors; if "
                                     "you know that there are none, say {}",
                                     setting("lambda-max"), setting("no-irrelevant")),
                         "few_box_sizes"};
      return;
    }
    if (likeliest().fit.p >= kFailingP && !misses_shape_) return;
    const Candidate& best = likeliest().fit;
    answer_.problem = {
        "no model fits",
        fmt::format("the best has χ² = {:.4g} for {} degrees of freedom{}; {}a "
                    "larger smallest size or a smaller λ, and check the errors",
                    best.chi2, static_cast<int>(answer_.rows.rows()) - best.parameters,
                    misses_shape_ ? ", and misses the shape of the curves" : "",
                    table_.constraints.held.empty() ? fmt::format("try a narrower range of {}, ", table_.control())
                                                    : "what is held may be wrong; else try "),
        "no_model_fits"};
  }

  const Table& table_;
  const FitOptions& options_;
  Families families_;
  bool misses_shape_ = false;
  Answer answer_;
};

std::optional<Problem> problem_with_place(const Table& rows, double critical, bool prefactor) {
  const auto [first, last] = std::ranges::minmax(rows.blocks, {}, &Block::disorder);
  const std::string control = rows.control();
  const Crossing crossing = find_crossing(rows);
  if (!prefactor && rows.ratios().size() <= 1 && crossing.curves_stay_apart && !curves_touch_at(rows, critical)) {
    // The z of a bar carries no power of L, but thin bars can have corrections that hide the crossing.
    const std::string other =
        rows.is_of_bars() ? "the bars are too thin to show it, so add wider ones"
                          : fmt::format("the value carries a power of L, so fit it with {}", setting("prefactor"));
    return Problem{
        "the curves do not cross",
        fmt::format("they keep their order from {0} = {1:.6g} to {2:.6g}. Either the transition lies beyond, so "
                    "move the range of {0}; or {3}",
                    control, first.disorder, last.disorder, other),
        kNoCrossing};
  }
  if (critical >= first.disorder && critical <= last.disorder) return std::nullopt;
  if (!prefactor && crossing.disorder) {
    return Problem{
        "the drift of the crossing is not determined",
        fmt::format("the curves cross near {0} = {1:.4g}, but the fit cannot tell where that ends for large L, and "
                    "puts {0}_c at {2:.4g}; keep this range, and add larger sizes or more samples",
                    control, *crossing.disorder, critical),
        "drift_undetermined"};
  }
  return Problem{
      control + "_c is outside the data",
      fmt::format("it comes out at {:.6g}, and they reach from {:.6g} to {:.6g}; add values of {} {} them", critical,
                  first.disorder, last.disorder, control, critical < first.disorder ? "below" : "above"),
      "critical_point_outside"};
}

}  // namespace

const ScalingForm& form_for(const Table& table, const FitOptions& options) {
  if (options.form != nullptr) return *options.form;
  if (options.constraints.holds(Parameter::critical) && !options.orders && table.ratios().size() > 1)
    return table.has_one_disorder() ? critical_point_form() : free_boxes_form();
  return table.is_of_two_exponents() ? two_exponents_form()
         : table.ratios().size() > 1 ? multifractal_form()
                                     : fixed_ratio_form();
}

Families families_for(const Table& table, const FitOptions& options) {
  const ScalingForm& form = form_for(table, options);
  Families families{&form, options.prefactor, options.irrelevant, !options.irrelevant, options.corrections};
  if (!options.choose.irrelevant || !form.has_irrelevant()) return families;
  const std::size_t sizes_needed = options.prefactor ? kSizesForIrrelevantAndPrefactor : kSizesForIrrelevant;
  const ScalingData data(table);
  const ScalingModel lowest(data, orders_to_search(form, true).front(), options.prefactor);
  families.with_irrelevant =
      !lack_of_support(lowest) && ((form.uses_boxes && !form.frees_boxes) || table.sizes().size() >= sizes_needed);
  families.without_irrelevant =
      !families.with_irrelevant || form.frees_boxes || !(form.uses_boxes || table.is_of_bars());
  return families;
}

std::optional<Answer> weigh_models(const Table& rows, const FitOptions& options) {
  return Weighing(rows, options).run();
}

std::optional<Problem> problem_with(const Table& rows, const Results<Estimate>& estimates, bool prefactor) {
  const std::string control = rows.control();
  if (rows.origin_of("transition") == "none")
    return Problem{"this model has no transition",
                   "in two dimensions the orthogonal and unitary classes localise at any disorder, "
                   "and curves cross only on lattices that are too small; the symplectic class has one",
                   kNoTransition};
  const Estimate& critical = estimates.at(Parameter::critical);
  if (!rows.constraints.holds(Parameter::critical)) {
    if (auto problem = problem_with_place(rows, critical.value, prefactor)) return problem;
  } else if (rows.ratios().size() > 1) {
    return std::nullopt;  // such a fit is for the exponent
  }
  if (rows.constraints.has(Parameter::nu)) return std::nullopt;
  const Estimate& nu = estimates.at(Parameter::nu);
  const double low = nu.low.value_or(nu.value);
  const double high = nu.high.value_or(nu.value);
  if (!(high <= verdict::kWidestNuRatio * low && low > bounds::kLowestNu + verdict::kOnLowBound &&
        high < bounds::kHighestNu - verdict::kOnHighBound)) {
    const auto [first, last] = std::ranges::minmax(rows.blocks, {}, &Block::disorder);
    const bool is_located = !rows.constraints.holds(Parameter::critical) && critical.low > first.disorder &&
                            critical.high && *critical.high < last.disorder;
    return Problem{
        "ν is not determined",
        fmt::format("it could be anywhere from {:.3g} to {:.3g}; add larger sizes or more samples, with "
                    "values of {} on both sides of the transition{}",
                    low, high, control, is_located ? fmt::format(". {}_c may be quoted all the same", control) : ""),
        "nu_undetermined", is_located ? std::vector<Parameter>{Parameter::critical} : std::vector<Parameter>()};
  }
  return std::nullopt;
}

Table with_errors_scaled(Table table, double factor) {
  for (Block& block : table.blocks) {
    for (double& error : block.errors) error *= factor;
  }
  return table;
}

}  // namespace mfss::fit
