#include "analysis/spectrum.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <boost/random/uniform_int_distribution.hpp>
#include <cmath>

#include "analysis/fit_source.hpp"
#include "analysis/store_fit.hpp"
#include "fit/pooled/replicas.hpp"
#include "host/base/errors.hpp"
#include "host/text/warnings.hpp"

namespace mfss {
namespace {

using fit::Exponent;

/// Samples are resampled in this many groups a point, so that the cost does not grow with their number.
constexpr std::size_t kGroups = 128;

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
std::vector<double> resample(const Store& store, const Estimates& estimates, Exponent exponent, std::uint64_t seed,
                             std::size_t replica) {
  std::mt19937_64 stream = fit::replica_stream(~seed, replica);
  std::vector<double> values;
  for (const auto& [point, indices] : store.samples()) {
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
  return std::ranges::min(store.intact_model().q, {}, [](double q) { return std::abs(q); });
}

class Builder {
 public:
  Builder(const Store& store, const FitRequest& request) : store_(store), request_(request) {
    result_.dimension = std::max(store.intact_model().dimension, 1);
    result_.multifractal = !request.table.selection.lambda;
  }

  void add_q(double q, const std::function<void(const std::string&)>& announce) {
    TableRequest wanted = request_.table;
    wanted.q = q;
    if (!wanted.selection.box_min && !wanted.selection.lambda && q >= 0 && !request_.options.orders &&
        request_.options.constraints.holds("Wc"))
      wanted.selection.box_min = 1;
    std::optional<Estimates> estimates;
    for (const Exponent exponent : {Exponent::delta, Exponent::alpha}) {
      const std::string name = fmt::format("{} at q = {}", exponent == Exponent::delta ? "delta" : "alpha", q);
      if (exponent == Exponent::delta && (q == 0 || q == 1)) {
        resampled_[{exponent, q}] = {0, std::vector<double>(request_.options.refits)};
        continue;
      }
      if (announce) announce(name);
      try {
        if (!estimates) estimates.emplace(store_, wanted, result_.multifractal ? kGroups : 0);
        add_fit(*estimates, exponent, q, name);
      } catch (const std::invalid_argument& refusal) {  // the other q may still do
        add_warning(result_, "fit_refused", fmt::format("{} cannot be fitted: {}", name, refusal.what()));
      }
    }
  }

  Spectrum finish() {
    if (result_.fits.empty()) throw std::invalid_argument(result_.warnings.back());
    for (const auto& [warning, names] : fit_warnings_) {
      add_warning(
          result_, warning.second,
          fmt::format("{}{}: {}", names[0], names.size() > 1 ? fmt::format(" and {} more fits", names.size() - 1) : "",
                      warning.first));
    }
    if (!result_.multifractal) return std::move(result_);
    for (const double q : store_.intact_model().q) add_point(q);
    add_symmetry_tests();
    return std::move(result_);
  }

 private:
  void add_fit(const Estimates& estimates, Exponent exponent, double q, const std::string& name) {
    const fit::Table table = estimates.table(exponent);
    if (result_.multifractal && table.ratios().size() < 2) {
      throw std::invalid_argument("the exponents need several values of λ; raise lambda-max, or fix one with lambda");
    }
    fit::FitOptions options = request_.options;
    options.whole_table = false;
    options.tests_held = options.tests_held && exponent == Exponent::alpha && q == nearest_zero(store_);
    options.choose.range = options.choose.size_min = false;  // the fits are combined, so they keep the same W and L
    const fit::Fit made = fit::fit(table, options);
    result_.fits.push_back({q, exponent, made, mean_precision(table)});
    for (const std::string& warning : made.warnings) fit_warnings_[{warning, code_of(made, warning)}].push_back(name);
    if (!result_.multifractal) return;
    const Resampled& added =
        resampled_[{exponent, q}] = {made.estimates.at("exponent").value,
                                     fit::refit_exponents(table, made, request_.options, [&](std::size_t replica) {
                                       return resample(store_, estimates, exponent, request_.options.seed, replica);
                                     })};
    if (const std::size_t failed = added.replicas.size() - added.finite().size(); failed > 0) {
      add_warning(result_, "failed_refits",
                  fmt::format("{}: {} of {} bootstrap refits did not converge", name, failed, added.replicas.size()));
    }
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
        (each.exponent == Exponent::delta ? point.delta : point.alpha) = each.fit.estimates.at("exponent");
    }
    if (point.delta) point.reduced = mapped(*point.delta, [&](double delta) { return delta / (q * (1 - q)); });
    if (point.delta && q == 2)
      result_.two_over_tau2 = mapped(*point.delta, [&](double delta) { return 2 / (d + delta); });
    const Resampled* delta = find(Exponent::delta, q);
    const Resampled* alpha = find(Exponent::alpha, q);
    if (delta != nullptr && !point.delta) point.delta = delta->estimate();
    if (delta != nullptr && alpha != nullptr) point.f = alpha->combined(q, *delta, -1, -d * (q - 1)).estimate();
  }

  void add_symmetry_tests() {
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
    result_.symmetry_p = joint_p(tests);
  }

  const Store& store_;
  const FitRequest& request_;
  Spectrum result_;
  std::map<std::pair<Exponent, double>, Resampled> resampled_;
  std::map<std::pair<std::string, std::string>, std::vector<std::string>> fit_warnings_;  ///< by text and code
};

}  // namespace

bool Spectrum::qualifies() const {
  // For 0 < q ≤ 1/2, α̃ is not expected to fit well, and says so in a warning.
  return std::ranges::all_of(fits, [](const SpectrumFit& each) {
    return each.fit.qualifies() || (each.exponent == Exponent::alpha && each.q > 0 && each.q <= 0.5);
  });
}

Spectrum spectrum(const Store& store, const FitRequest& request,
                  const std::function<void(const std::string&)>& announce) {
  if (store.samples().empty())
    throw std::invalid_argument("there are only bars, which have no moments; add a [[grid]] to the campaign");
  FitRequest asked = request;
  asked.table.q = nearest_zero(store);
  asked.options.whole_table = false;
  const PreparedFit prepared = prepare_fit(store, asked);
  FitRequest chosen = prepared.request;
  chosen.table.selection.box_min = request.table.selection.box_min;  // which depends on q
  if (announce && prepared.of_bars && prepared.of_bars->fit.qualifies()) announce("with W_c and ν from the bars");
  Builder builder(store, chosen);
  if (const auto ratio = chosen.table.selection.lambda_max; announce && ratio != request.table.selection.lambda_max)
    announce(fmt::format("with {} {}", setting("lambda-max"), fit::ratio_name(*ratio)));
  for (const double q : store.intact_model().q) builder.add_q(q, announce);
  return builder.finish();
}

}  // namespace mfss
