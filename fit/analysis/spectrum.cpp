#include "fit/analysis/spectrum.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <boost/random/uniform_int_distribution.hpp>
#include <cmath>

#include "fit/analysis/fit_source.hpp"
#include "fit/analysis/store_fit.hpp"
#include "fit/pooled/fit.hpp"
#include "fit/quantities/box_moments.hpp"
#include "fit/single/assess.hpp"
#include "host/base/errors.hpp"

namespace mfss {
namespace {

using fit::Exponent;

/// Samples are resampled in this many groups a point, so that the cost does not grow with their number.
constexpr std::size_t kGroups = 128;
constexpr double kSymmetryLevel = 0.05;  // as of the intervals

/// A quantity, and its value in each bootstrap replica; NaN where a refit failed.
struct Resampled {
  [[nodiscard]] Resampled combined(double factor, const Resampled& other, double other_factor, double offset) const {
    Resampled result{factor * value + other_factor * other.value + offset, replicas};
    for (std::size_t i = 0; i < replicas.size(); ++i)
      result.replicas[i] = factor * replicas[i] + other_factor * other.replicas[i] + offset;
    return result;
  }

  [[nodiscard]] std::vector<double> finite() const {
    std::vector<double> kept = replicas;
    std::erase_if(kept, [](double x) { return std::isnan(x); });
    return kept;
  }

  [[nodiscard]] fit::Estimate estimate() const { return fit::estimate_from(value, finite()); }

  double value = 0;
  std::vector<double> replicas;
};

/// The table's values in one replica. A point's draw depends on the seed, the replica and the point alone.
std::vector<double> resample(const Counts& counts, const Estimates& estimates, Exponent exponent, std::uint64_t seed,
                             std::size_t replica) {
  std::mt19937_64 stream = fit::replica_stream(~seed, replica);
  std::vector<double> values;
  for (const auto& [point, count] : counts) {
    std::minstd_rand draws(stream());
    const auto found = estimates.points().find(point);
    if (found == estimates.points().end()) continue;
    std::vector<std::uint8_t> weights(found->second.groups());
    boost::random::uniform_int_distribution<std::size_t> group(0, weights.size() - 1);
    for (std::size_t i = 0; i < weights.size(); ++i) ++weights[group(draws)];
    const std::vector<double> block = found->second.resampled(exponent, weights);
    values.insert(values.end(), block.begin(), block.end());
  }
  return values;
}

double mean_precision(const fit::Table& table) {
  double sum = 0;
  for (const fit::Block& block : table.blocks) {
    for (std::size_t i = 0; i < block.rows(); ++i) sum += block.errors[i] / std::abs(block.values[i]);
  }
  return sum / static_cast<double>(table.rows());
}

fit::Estimate mapped(const fit::Estimate& estimate, const std::function<double(double)>& monotonic) {
  if (!estimate.low || !estimate.high) return {monotonic(estimate.value)};
  const auto [low, high] = std::minmax({monotonic(*estimate.low), monotonic(*estimate.high)});
  return {monotonic(estimate.value), low, high};
}

/// The share of replicas in which some test strays as many standard errors as the worst one does from zero.
std::optional<double> joint_p(const std::vector<Resampled>& tests) {
  if (tests.empty() || tests[0].replicas.empty()) return std::nullopt;
  std::vector<double> strays(tests[0].replicas.size());
  double worst = 0;
  for (const Resampled& test : tests) {
    const std::vector<double> finite = test.finite();
    double variance = 0;
    for (const double x : finite) variance += (x - test.value) * (x - test.value) / static_cast<double>(finite.size());
    worst = std::fmax(worst, std::abs(test.value) / std::sqrt(variance));
    for (std::size_t i = 0; i < strays.size(); ++i) {
      strays[i] = std::fmax(strays[i], std::abs(test.replicas[i] - test.value) / std::sqrt(variance));
    }
  }
  return static_cast<double>(1 + std::ranges::count_if(strays, [&](double x) { return x >= worst; })) /
         static_cast<double>(1 + strays.size());
}

double nearest_zero(const Store& store) {
  return std::ranges::min(store.intact_study().states->q, {}, [](double q) { return std::abs(q); });
}

class Builder {
 public:
  Builder(const Store& store, const FitRequest& request, fit::Chooser& first)
      : store_(store), request_(request), first_(first) {
    result_.dimension = store.intact_study().model->dimension;
    result_.multifractal = !request.table.selection.lambda;
  }

  void add_q(double q, const std::function<void(const std::string&)>& announce) {
    TableRequest wanted = request_.table;
    wanted.q = q;
    if (!wanted.selection.box_min && !wanted.selection.lambda && q >= 0 && !request_.options.orders &&
        request_.options.constraints.holds(Parameter::critical))
      wanted.selection.box_min = 1;
    std::optional<Estimates> estimates;
    for (const Exponent exponent : {Exponent::delta, Exponent::alpha}) {
      const std::string name = fmt::format("{} at q = {}", exponent == Exponent::delta ? "delta" : "alpha", q);
      if (exponent == Exponent::delta && (q == 0 || q == 1)) {
        resampled_[{exponent, q}] = {0, std::vector<double>(request_.options.refits)};
        continue;
      }
      if (announce) announce(name);
      if (!estimates) estimates.emplace(store_, wanted, result_.multifractal ? kGroups : 0);
      if (const std::optional<BadInput> refusal = add_fit(*estimates, exponent, q, name))  // the other q may still do
        add_warning(result_, "fit_refused", fmt::format("{} cannot be fitted: {}", name, refusal->what()));
    }
  }

  Spectrum finish() {
    if (result_.fits.empty()) throw std::invalid_argument(result_.warnings.back().text);
    for (const auto& [warning, names] : fit_warnings_) {
      add_warning(
          result_, warning.second,
          fmt::format("{}{}: {}", names[0], names.size() > 1 ? fmt::format(" and {} more fits", names.size() - 1) : "",
                      warning.first));
    }
    if (!result_.multifractal) return std::move(result_);
    for (const double q : store_.intact_study().states->q) add_point(q);
    result_.symmetry_p = joint_p(add_symmetry_tests());
    return std::move(result_);
  }

  /// As `symmetry_p`, if each gap closes once more by as much as it has since `before`.
  std::optional<double> chance_of_lasting_gaps(const std::vector<SymmetryTest>& before) {
    std::vector<Resampled> gaps = add_symmetry_tests();
    for (std::size_t i = 0; i < gaps.size(); ++i) {
      const SymmetryTest& test = result_.symmetry[i];
      const auto earlier = std::ranges::find_if(
          before, [&](const SymmetryTest& each) { return each.q == test.q && each.exponent == test.exponent; });
      if (earlier == before.end()) continue;
      const double gap = gaps[i].value;
      const double closing = std::clamp(earlier->difference.value - gap, std::min(gap, 0.0), std::max(gap, 0.0));
      gaps[i] = gaps[i].combined(1, gaps[i], 0, -closing);
    }
    return joint_p(gaps);
  }

 private:
  std::optional<BadInput> add_fit(const Estimates& estimates, Exponent exponent, double q, const std::string& name) {
    OrRefusal<fit::Table> rows = estimates.table(exponent);
    if (!rows) return rows.refusal();
    const fit::Table& table = *rows;
    if (result_.multifractal && table.ratios().size() < 2)
      return bad_input("the exponents need several values of λ; raise lambda-max, or fix one with lambda");
    fit::FitOptions options = request_.options;
    options.tests_held = false;  // once is enough
    fit::Chooser other(options);
    OrRefusal<fit::Fit> outcome =
        fit::fit_with(exponent == Exponent::alpha && q == nearest_zero(store_) ? first_ : other, table);
    if (!outcome) return outcome.refusal();
    const fit::Fit& made = *outcome;
    result_.fits.push_back({q, exponent, made, mean_precision(table)});
    for (const auto& [code, text] : made.warnings) fit_warnings_[{text, code}].push_back(name);
    if (!result_.multifractal) return std::nullopt;
    const Resampled& added =
        resampled_[{exponent, q}] = {made.estimates.at(Parameter::exponent).value,
                                     fit::refit_exponents(table, made, request_.options, [&](std::size_t replica) {
                                       return resample(counts_, estimates, exponent, request_.options.seed, replica);
                                     })};
    if (const std::size_t failed = added.replicas.size() - added.finite().size(); failed > 0) {
      add_warning(result_, "failed_refits",
                  fmt::format("{}: {} of {} bootstrap refits did not converge", name, failed, added.replicas.size()));
    }
    return std::nullopt;
  }

  [[nodiscard]] const Resampled* find(Exponent exponent, double q) const {
    const auto found = resampled_.lower_bound({exponent, q - 1e-9});
    return found != resampled_.end() && found->first <= std::pair(exponent, q + 1e-9) ? &found->second : nullptr;
  }

  void add_point(double q) {
    SpectrumPoint& point = result_.points.emplace_back(q);
    const double d = result_.dimension;
    for (const SpectrumFit& each : result_.fits) {
      if (each.q == q)
        (each.exponent == Exponent::delta ? point.delta : point.alpha) = each.fit.estimates.at(Parameter::exponent);
    }
    if (point.delta) point.reduced = mapped(*point.delta, [&](double delta) { return delta / (q * (1 - q)); });
    if (point.delta && q == 2)
      result_.two_over_tau2 = mapped(*point.delta, [&](double delta) { return 2 / (d + delta); });
    const Resampled* delta = find(Exponent::delta, q);
    const Resampled* alpha = find(Exponent::alpha, q);
    if (delta != nullptr && !point.delta) point.delta = delta->estimate();
    if (delta != nullptr && alpha != nullptr) point.f = alpha->combined(q, *delta, -1, -d * (q - 1)).estimate();
  }

  /// Gives their gaps.
  std::vector<Resampled> add_symmetry_tests() {
    std::vector<Resampled> tests;
    for (const auto& [key, own] : resampled_) {
      const auto [exponent, q] = key;
      const bool is_delta = exponent == Exponent::delta;
      const Resampled* mirror = find(exponent, 1 - q);
      if (mirror == nullptr || q > 0.5 || (is_delta && (q == 0 || q == 0.5))) continue;
      tests.push_back(own.combined(1, *mirror, is_delta ? -1 : 1, is_delta ? 0 : -2.0 * result_.dimension));
      SymmetryTest& test = result_.symmetry.emplace_back(q, exponent, tests.back().estimate());
      if (test.difference.low && test.difference.high)
        test.consistent = *test.difference.low <= 0 && *test.difference.high >= 0;
    }
    return tests;
  }

  const Store& store_;
  const FitRequest& request_;
  fit::Chooser& first_;  ///< for α at the q nearest 0, with which the boxes were chosen
  Counts counts_ = store_.counts();
  Spectrum result_;
  std::map<std::pair<Exponent, double>, Resampled> resampled_;
  std::map<std::pair<std::string, std::string>, std::vector<std::string>> fit_warnings_;  ///< by text and code
};

/// Corrections to scaling differ between q and 1 − q, so small lattices open a gap that closes as L grows. Only the
/// part of a gap that is left in the largest sizes, less what it has closed by on the way there, counts.
std::optional<double> symmetry_of_largest_sizes(const Store& store, FitRequest request, const Spectrum& whole) {
  request.table.q = nearest_zero(store);
  const std::vector<double> sizes = layout(store.intact_study(), store.counts(), request.table)->sizes();
  if (sizes.size() <= fit::windows::kFewestSizes) return std::nullopt;
  request.table.selection.size_min = sizes[sizes.size() - fit::windows::kFewestSizes];
  fit::Chooser chooser(request.options);
  Builder largest(store, request, chooser);
  for (const double q : store.intact_study().states->q) largest.add_q(q, {});
  return largest.chance_of_lasting_gaps(whole.symmetry);
}

}  // namespace

bool Spectrum::qualifies() const {
  // For 0 < q ≤ 1/2, α̃ is not expected to fit well, and says so in a warning.
  return std::ranges::all_of(fits, [](const SpectrumFit& each) {
    return each.fit.qualifies() || (each.exponent == Exponent::alpha && each.q > 0 && each.q <= 0.5);
  });
}

std::optional<bool> Spectrum::is_symmetric() const {
  if (symmetry_p >= kSymmetryLevel) return true;
  if (symmetry_p_of_largest && *symmetry_p_of_largest < kSymmetryLevel) return false;
  return std::nullopt;
}

Spectrum spectrum(const Store& store, const FitRequest& request,
                  const std::function<void(const std::string&)>& announce) {
  if (!store.intact_study().states)
    throw std::invalid_argument("there are only bars, which have no moments; add a [[grid]] to the campaign");
  FitRequest asked = request;
  asked.table.q = nearest_zero(store);
  asked.options.whole_table = false;
  asked.options.choose.range = asked.options.choose.size_min =
      false;  // the fits are combined, so they keep the same W and L
  const std::optional<FittedTable> bars = hold_what_bars_give(store, asked);
  fit::Chooser chooser(asked.options);
  FitRequest chosen = with_boxes_chosen(store, asked, chooser);
  chosen.table.selection.box_min = request.table.selection.box_min;  // which depends on q
  if (announce && bars && bars->fit.qualifies())
    announce("with W_c and ν from the bars; a choice of rows is for the states");
  Builder builder(store, chosen, chooser);
  if (const auto ratio = chosen.table.selection.lambda_max; announce && ratio != request.table.selection.lambda_max)
    announce(fmt::format("with {} {}", setting("lambda-max"), fit::ratio_name(*ratio)));
  for (const double q : store.intact_study().states->q) builder.add_q(q, announce);
  Spectrum whole = builder.finish();
  if (whole.symmetry_p && *whole.symmetry_p < kSymmetryLevel) {
    if (announce) announce("the symmetry in the largest sizes");
    whole.symmetry_p_of_largest = symmetry_of_largest_sizes(store, chosen, whole);
  }
  return whole;
}

std::map<double, Spectrum> spectrum_each(const Store& store, const FitRequest& request) {
  std::map<double, Spectrum> spectra;
  for (const FitRequest& own : requests_for_each(store.counts(), request))
    spectra.emplace(own.options.constraints.held.at(Parameter::critical).value, spectrum(store, own));
  return spectra;
}

}  // namespace mfss
