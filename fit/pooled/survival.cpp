#include "fit/pooled/survival.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <boost/math/tools/minima.hpp>
#include <cmath>

#include "host/base/errors.hpp"

namespace mfss::fit {
namespace {

constexpr double kHalfWidth = 1.96;  // of a 95% interval, in standard errors

/// One model's fit, with the errors of its linear approximation.
struct Trial {
  double score = INFINITY;  ///< χ² + 2N_P
  Results<double> values, errors;
};

Trial trial_at(const ScalingModel& model, const Minimum& minimum, bool with_errors) {
  Trial trial{minimum.chi2 + 2 * static_cast<double>(model.free_parameters()), results_of(model, minimum)};
  if (!with_errors) return trial;
  constexpr double kStep = 1e-3;  // of a standard error
  const Eigen::MatrixXd root = Sensitivity(model, minimum.theta, minimum.coefficients).root;
  for (Eigen::Index k = 0; k < root.cols(); ++k) {
    const Minimum moved{minimum.theta + kStep * root.col(k).head(model.nonlinear()),
                        minimum.coefficients + kStep * root.col(k).tail(minimum.coefficients.size())};
    for (const auto& [name, value] : results_of(model, moved))
      trial.errors[name] = std::hypot(trial.errors[name], (value - trial.values.at(name)) / kStep);
  }
  return trial;
}

/// At the best of the usual orders. Only one with an irrelevant variable has errors.
Trial usual_fit(const Table& rows, const ScalingForm& form, bool irrelevant, bool prefactor, const Guess& guess) {
  const ScalingData data(rows);
  Trial best;
  for (const std::vector<int>& orders : form.expansion(irrelevant).window_trials) {
    const ScalingModel model(data, Orders(form, orders), prefactor);
    if (model.parameters() + 1 >= data.whitened.size()) continue;
    const Minimum minimum = rough_polish(model, data.whitened, model.pack(guess.shape_for(data, y_starts::kScan[0])));
    best = std::ranges::min({best, trial_at(model, minimum, irrelevant)}, {}, &Trial::score);
  }
  return best;
}

class Survival {
 public:
  Survival(Answer& answer, const FitOptions& options)
      : answer_(answer),
        rows_(answer.rows),
        prefactor_(options.prefactor),
        data_(rows_),
        sizes_(rows_.sizes()),
        heaviest_(model_of_member(data_, answer.pool.front(), prefactor_)),
        form_(heaviest_.first.orders().form()) {
    const Results<double>& values = answer.pool.front().fit.values;
    guess_.critical =
        std::clamp(values.at(Parameter::critical), data_.centre - data_.half_range, data_.centre + data_.half_range);
    if (values.contains(Parameter::nu)) guess_.nu = values.at(Parameter::nu);
    if (prefactor_) guess_.kappa = values.at(Parameter::kappa);
  }

  void run() {
    if (&form_ == &fixed_ratio_form() && !prefactor_ && !rows_.constraints.has(Parameter::y) &&
        sizes_.size() >= windows::kFewestSizes)
      try_endless_corrections();
    if (answer_.problem) return;
    if (answer_.drift_untested) try_usual_correction();
    if (sizes_.size() >= windows::kFewestSizes) try_without_smallest_size();
  }

 private:
  void hold(const Trial& trial, Parameter name) {
    const auto found = answer_.refits.estimates.find(name);
    if (!trial.errors.contains(name) || found == answer_.refits.estimates.end() || !found->second.low) return;
    found->second.low = std::min(*found->second.low, trial.values.at(name) - kHalfWidth * trial.errors.at(name));
    found->second.high = std::max(*found->second.high, trial.values.at(name) + kHalfWidth * trial.errors.at(name));
  }

  void try_without_smallest_size() {
    const auto& [model, minimum] = heaviest_;
    const Table rest = select(rows_, {.size_min = sizes_[1]});
    if (form_.uses_boxes && rest.ratios().size() < 2) return;
    const ScalingData data(rest);
    const ScalingModel reduced(data, model.orders(), prefactor_, answer_.pool.front().corrections);
    if (lack_of_support(reduced)) return;
    NonlinearParameters start = model.unpack(minimum.theta);
    if (data.half_range > 0) start.critical = guess_.shape_for(data, 0).critical;
    const Minimum moved = rough_polish(reduced, data.whitened, reduced.pack(start));
    if (implausibility(reduced, moved) > implausibility(model, minimum) + windows::kPlausible) return;
    const Trial all = trial_at(model, minimum, true);
    const Trial without = trial_at(reduced, moved, true);
    for (const Parameter name : {Parameter::critical, Parameter::nu, Parameter::exponent}) {
      if (!all.errors.contains(name) || !without.errors.contains(name)) continue;
      // One set of rows is a part of the other, so the variance of the shift is the difference of theirs.
      const double variance = std::abs(std::pow(without.errors.at(name), 2) - std::pow(all.errors.at(name), 2));
      const double shift = without.values.at(name) - all.values.at(name);
      if (variance > 0 && chance_of(shift * shift / variance, 1) < kFailingP) hold(without, name);
    }
  }

  /// Sizes that are too few to find y can still show a correction with the usual one.
  void try_usual_correction() {
    Table rows = rows_;
    if (!rows.constraints.holds(Parameter::y)) rows.constraints.held[Parameter::y] = {y_starts::kScan[0]};
    Trial trial = usual_fit(rows, form_, true, prefactor_, guess_);
    if (const Orders& own = heaviest_.first.orders(); &form_ == &fixed_ratio_form()) {  // one that W does not change
      const ScalingData data(rows);
      const ScalingModel model(data, Orders({own.values().front(), 0, own.in_rho(), 0}), prefactor_);
      const Trial constant =
          trial_at(model, rough_polish(model, data.whitened, model.pack(guess_.shape_for(data, 0))), true);
      if (constant.score < trial.score + survival::kAsGood) trial = constant;
    }
    answer_.drift_untested = trial.errors.empty();
    for (const Parameter name : {Parameter::critical, Parameter::nu, Parameter::exponent}) hold(trial, name);
  }

  /// The best fit without corrections once each W is replaced by `moved(W, t, parameter)`, where t = ln L runs from
  /// −1/2 to 1/2; and that parameter.
  [[nodiscard]] std::pair<Trial, double> best_with(double low, double high, const auto& moved) const {
    const auto fit_with = [&](double parameter) {
      Table changed = rows_;
      for (Block& block : changed.blocks)
        block.disorder = moved(block.disorder, std::log(block.size / sizes_.front()) / span() - 0.5, parameter);
      return usual_fit(changed, form_, false, false, guess_);
    };
    constexpr int kBits = 12;  // of the parameter, which is then well within its error
    const auto score_with = [&](double parameter) { return std::min(fit_with(parameter).score, 1e300); };
    const double parameter = boost::math::tools::brent_find_minima(score_with, low, high, kBits).first;
    Trial best = fit_with(parameter);
    best.score += 2;
    return {best, parameter};
  }

  [[nodiscard]] Trial without_corrections(bool prefactor) const {
    const std::vector<PoolMember> pool = gather_pool(
        data_, {.form = &form_, .prefactor = prefactor, .with_irrelevant = false, .without_irrelevant = true}, guess_,
        {});
    if (pool.empty()) return {};
    const auto [model, minimum] = model_of_member(data_, pool.front(), prefactor);
    return trial_at(model, minimum, prefactor);
  }

  [[nodiscard]] double span() const { return std::log(sizes_.back() / sizes_.front()); }

  /// The slowest correction never dies away. It then changes with ln L what should be constant: the value at the
  /// critical point, that point, or ν.
  void try_endless_corrections() {
    const Trial plain = without_corrections(false);
    const double strain = implausibility(heaviest_.first, heaviest_.second);
    const double own = trial_at(heaviest_.first, heaviest_.second, false).score + strain;
    if (!std::isfinite(plain.score)) return;
    guess_ = {plain.values.at(Parameter::critical), plain.values.at(Parameter::nu)};
    // What mfss measures itself carries no power of L.
    const Trial power = rows_.origin_of("samples") ? Trial() : without_corrections(true);
    const Trial drift = best_with(-data_.half_range, data_.half_range, [](double w, double t, double shift) {
                          return w - shift * t;
                        }).first;
    const auto [bend, fall] = best_with(0, 2, [&](double w, double t, double rate) {
      return guess_.critical + (w - guess_.critical) * std::exp(-rate * t * t);
    });
    const Trial& best = *std::ranges::min({&power, &drift, &bend}, {}, &Trial::score);
    const bool is_large = &best == &bend && std::isfinite(bend.score) &&
                          2 * fall / span() * bend.values.at(Parameter::nu) > survival::kLargestFall;
    const double gain = plain.score - best.score;
    // The clearer the drift, the more it is for the data to show that it dies. A weak one is usual in bars.
    const double margin = survival::kAsGood * (is_large ? 1 : std::min(2 * gain / survival::kClearDrift - 1, 1.0));
    const double least_gain = rows_.is_of_bars() && !is_large ? survival::kClearDrift : minima::kExcluded;
    const bool is_rival = gain > least_gain && best.score < own + margin && (&best != &bend || is_large);
    if (!is_rival && strain < survival::kMostStrain) return;
    const std::string control = rows_.control();
    if (&best == &power && best.score > own && strain < survival::kMostStrain) {
      for (const Parameter name : kCriticalAndNu) hold(power, name);
      return;
    }
    if (&best == &power) {
      answer_.problem = {
          "the value may carry a power of L",
          fmt::format("that describes the data as well as a correction that dies away, and gives "
                      "κ = {:.3g} and ν = {:.3g}; if it can carry one, fit with {}, and if not, add "
                      "larger sizes",
                      power.values.at(Parameter::kappa), power.values.at(Parameter::nu), setting("prefactor")),
          "weak_power"};
    } else if (&best == &bend) {
      answer_.problem = {"ν grows with L",
                         "the slopes of the curves rise more slowly than a power of L, as in a crossover or at a "
                         "Kosterlitz–Thouless transition, and these sizes do not show that ν settles; add larger ones",
                         "nu_grows"};
    } else {
      answer_.problem = {"the drift of the crossing does not die away",
                         fmt::format("over these sizes it is no small correction, so there may be no transition, and "
                                     "{}_c would rest on an extrapolation; add larger sizes",
                                     control),
                         "endless_drift"};
    }
  }

  Answer& answer_;
  const Table& rows_;
  bool prefactor_;
  ScalingData data_;
  std::vector<double> sizes_;
  std::pair<ScalingModel, Minimum> heaviest_;
  const ScalingForm& form_;
  Guess guess_;
};

}  // namespace

void test_survival(Answer& answer, const FitOptions& options) {
  answer.problem.reset();
  Survival(answer, options).run();
  answer.mimics_transition = answer.problem.has_value();
  if (!answer.problem) answer.problem = problem_with(answer.rows, answer.refits.estimates, options.prefactor);
}

}  // namespace mfss::fit
