#include "support/coverage.hpp"

#include <Eigen/Cholesky>
#include <algorithm>
#include <cmath>
#include <random>
#include <thread>

#include "analysis/tables.hpp"
#include "fit/pooled/answer.hpp"
#include "support/synthetic.hpp"
#include "analysis/bar_tables.hpp"

namespace mfss::testing {
namespace {

KnownTruth from_fit(const std::filesystem::path& file, const std::vector<int>& orders) {
  KnownTruth truth{file.stem().string(), load_table(file, {}), {}, fit::Orders(orders)};
  const fit::Fit made = fit::fit(truth.exact, {.orders = truth.orders, .refits = 0});
  auto point = made.curve.begin();
  for (fit::Block& block : truth.exact.blocks) {
    for (double& value : block.values) value = point++->fitted;
  }
  truth.values = made.best.values;
  return truth;
}

std::vector<double> steps(double from, double to, int count) {
  std::vector<double> values(count);
  for (int i = 0; i < count; ++i) values[i] = std::lerp(from, to, i / (count - 1.0));
  return values;
}

/// Like a Binder ratio, swept so far that it is flat at both ends.
KnownTruth saturating() {
  const auto curve = [](double w, double size) { return 0.4 - 0.3 * std::tanh(0.12 * (w - 2.27) * size - 0.5); };
  return {"tanh, a full sweep",
          plain_table({8, 16, 32, 64}, steps(1.5, 3, 61), curve, 2e-3, 0),
          {{"Wc", 2.27}, {"nu", 1}, {"exponent", curve(2.27, 1)}},
          fit::Orders({7, 1}),
          {.range = {{2.12, 2.45}}}};
}

/// Like a localisation length, with a bent scaling variable and an irrelevant one that multiplies it.
KnownTruth exponential() {
  const auto curve = [](double w, double size) {
    const double x = std::log(w / 16.5) * std::pow(size, 1 / 1.57);
    return 0.58 * std::exp(-0.45 * x) * (1 + 0.5 * std::pow(size, -1.5));
  };
  return {"exp, with a drift",
          plain_table({6, 8, 12, 16, 24, 32}, steps(14.5, 18.5, 13), curve, 1e-3, 0),
          {{"Wc", 16.5}, {"nu", 1.57}, {"exponent", 0.58}},
          fit::Orders({4, 1, 2, 0})};
}

/// z₁ and z₂ with the variances 1.6 L/M and 1.2 L/M, for M = `slices` · (8/L)² slices a point. Their values at
/// W = 16.5 are about those of the paper's model. Each has its own y, and z₂ a slow correction that puts its W_c too high.
KnownTruth drifting_bars(const std::string& name, const std::vector<double>& sizes, double slices) {
  constexpr double kCorrelation = 0.3;
  KnownTruth truth{name, {.origin = {{"quantity", "lyapunov"}, {"exponent", "z1,z2"}}},
                   {{"Wc", 16.54}, {"nu", 1.57}, {"exponent", 1.736}}, fit::Orders({3, 1, 2, 0})};
  for (const double size : sizes) {
    for (const double disorder : steps(15, 18, 7)) {
      const double x = std::log(disorder / 16.54) * std::pow(size, 1 / 1.57);
      const double first = 1.736 * std::exp(0.72 * x - 0.1 * x * x) * (1 - 0.65 * std::pow(size, -2.8));
      const double second = (2.76 + 1.45 * x + 0.25 * x * x) * (1 - 2.2 * std::pow(size, -2.6) + 0.09 * std::pow(size, -0.8));
      const double unit = std::sqrt(size * size * size / (64 * slices));
      truth.exact.blocks.push_back({disorder, size, {1, 2}, {first, second}, {1.26 * unit, 1.1 * unit}, {1, kCorrelation, kCorrelation, 1}});
    }
  }
  return truth;
}

double median_of(std::vector<double> values) {
  std::ranges::sort(values);
  return values.empty() ? NAN : values[values.size() / 2];
}

}  // namespace

std::vector<KnownTruth> known_truths(const std::filesystem::path& source, const std::filesystem::path& outside) {
  const std::filesystem::path kept = source / "docs/validation";
  std::vector<KnownTruth> truths{from_fit(kept / "alpha-q1-fixed10.csv", {3, 0, 2, 0}),
                                 from_fit(kept / "alpha-q0-fixed4.csv", {3, 1, 2, 0}),
                                 saturating(),
                                 exponential(),
                                 from_fit(kept / "delta-q1.5-mfss8.csv", {4, 1, 1, 1, 1, 1, 2, 0}),
                                 from_fit(kept / "alpha-q0-mfss4.csv", {3, 2, 2, 1, 1, 1, 2, 0}),
   drifting_bars("bars, a minute", {4, 5, 6, 8, 10}, 8e5),
   drifting_bars("bars, twenty minutes", {4, 5, 6, 8, 10, 12, 14}, 4e6)};
  if (!outside.empty())
    truths.insert(truths.begin() + 2, from_fit(outside / "transfer-matrix/lambda.csv", {3, 3, 2, 0}));
  return truths;
}

fit::Table with_noise(fit::Table exact, unsigned seed) {
  std::mt19937 random(seed);
  std::normal_distribution<double> normal;
  for (fit::Block& block : exact.blocks) {
    const auto rows = static_cast<Eigen::Index>(block.rows());
    Eigen::VectorXd noise(rows);
    for (double& value : noise) value = normal(random);
    const Eigen::MatrixXd lower = Eigen::MatrixXd::Map(block.correlation.data(), rows, rows).llt().matrixL();
    noise = lower * noise;
    for (Eigen::Index i = 0; i < rows; ++i) block.values[i] += block.errors[i] * noise[i];
  }
  return exact;
}

Coverage coverage_of(const KnownTruth& truth, int first_seed, int sets) {
  constexpr int kSetsAtOrders = 15;  // their widths hardly vary
  std::vector<std::optional<fit::Results<fit::Estimate>>> pooled(sets);
  std::vector<fit::Results<fit::Estimate>> at_orders(std::min(sets, kSetsAtOrders));
  fit::parallel_for(sets, {static_cast<int>(std::thread::hardware_concurrency())}, [&](std::size_t i) {
    const fit::Table table = with_noise(truth.exact, first_seed + i);
    fit::FitOptions options = parse_fit_request(text::Settings()).options;
    options.whole_table = false;
    if (table.is_of_bars()) {
      if (const fit::Fit made = fit_one_or_both(table, options).fit; made.qualifies()) pooled[i] = made.estimates;
    } else if (const fit::Answer answer = fit::find_answer(table, options); !answer.problem) {
      pooled[i] = answer.refits.estimates;  // the single best fit, which `fit` adds, changes none of these numbers
    }
    if (i < at_orders.size())
      at_orders[i] = fit::fit(fit::select(table, truth.selection), {.orders = truth.orders, .refits = 200}).estimates;
  });
  std::erase_if(pooled, [](const auto& each) { return !each; });
  Coverage coverage{.answered = static_cast<int>(pooled.size())};
  for (const char* name : {"Wc", "nu", "exponent"}) {
    std::vector<double> widths;
    double held = 0;
    for (const auto& estimates : pooled) {
      const fit::Estimate& found = estimates->at(name);
      held += found.low <= truth.values.at(name) && truth.values.at(name) <= found.high ? 1 : 0;
      widths.push_back(*found.high - *found.low);
    }
    coverage.held[name] = held / coverage.answered;
    coverage.width[name] = median_of(std::exchange(widths, {}));
    for (const auto& estimates : at_orders) widths.push_back(*estimates.at(name).high - *estimates.at(name).low);
    coverage.width_at_orders[name] = median_of(widths);
  }
  return coverage;
}

}  // namespace mfss::testing
