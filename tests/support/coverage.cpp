#include <Eigen/Cholesky>
#include <algorithm>
#include <cmath>
#include <random>
#include <thread>

#include "fit/analysis/fit_source.hpp"
#include "fit/pooled/answer.hpp"
#include "host/base/errors.hpp"
#include "host/base/parallel.hpp"
#include "support/coverage.hpp"
#include "support/synthetic.hpp"

namespace mfss::testing {
namespace {

KnownTruth from_fit(const std::filesystem::path& file, const std::vector<int>& orders) {
  KnownTruth truth{file.stem().string(), Source({file}).table({}), {}, fit::Orders(orders)};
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
/// W = 16.5 are about those of the paper's model. Each has its own y, and z₂ a slow correction that puts its W_c too
/// high.
KnownTruth drifting_bars(const std::string& name, const std::vector<double>& sizes, double slices) {
  constexpr double kCorrelation = 0.3;
  KnownTruth truth{name,
                   {.origin = {{"quantity", "lyapunov"}, {"exponent", "z1,z2"}}},
                   {{"Wc", 16.54}, {"nu", 1.57}, {"exponent", 1.736}},
                   fit::Orders({3, 1, 2, 0})};
  for (const double size : sizes) {
    for (const double disorder : steps(15, 18, 7)) {
      const double x = std::log(disorder / 16.54) * std::pow(size, 1 / 1.57);
      const double first = 1.736 * std::exp(0.72 * x - 0.1 * x * x) * (1 - 0.65 * std::pow(size, -2.8));
      const double second =
          (2.76 + 1.45 * x + 0.25 * x * x) * (1 - 2.2 * std::pow(size, -2.6) + 0.09 * std::pow(size, -0.8));
      const double unit = std::sqrt(size * size * size / (64 * slices));
      truth.exact.blocks.push_back(
          {disorder, size, {1, 2}, {first, second}, {1.26 * unit, 1.1 * unit}, {1, kCorrelation, kCorrelation, 1}});
    }
  }
  return truth;
}

/// α̃₀ near a known W_c, with corrections in l, λ and L that no fit has: a logarithm of l, λ^1.5, and L^−1.2. The errors
/// and correlations are about those of ten core-minutes of the paper's model. W_c has the error 0.01.
KnownTruth near_critical_point(const std::string& name, const std::vector<double>& disorders) {
  constexpr double kAlpha = 4.048, kCritical = 16.54, kError = 0.01, kNeighbours = 0.98;
  KnownTruth truth{name,
                   {.origin = {{"exponent", "alpha"}, {"q", "0"}, {"dimension", "3"}}},
                   {{"exponent", kAlpha}},
                   fit::Orders({1, 1, 1})};
  truth.constraints.held["Wc"] = {kCritical, kError};
  const std::vector<double> boxes{1, 2, 3, 4, 5, 6, 8};
  std::vector<Eigen::VectorXd> rows;  // the true form's terms and then the slope in W, in units of independent noise
  for (const double size : {8, 12, 16, 20, 24, 32}) {
    for (const double disorder : disorders) {
      fit::Block& block = truth.exact.blocks.emplace_back(disorder, size);
      Eigen::VectorXd last;
      for (std::size_t b = 0; b < boxes.size(); ++b) {
        const double box = boxes[b];
        if (std::fmod(size, box) != 0 || 4 * box > size) continue;
        const double log_ratio = std::log(box / size);
        const double slope = -0.1 * std::pow(size, 1 / 1.57) + 0.03 * std::pow(box, 1 / 1.57);
        Eigen::VectorXd terms = Eigen::VectorXd::Zero(std::ssize(boxes) + 4);
        terms[b + 3] = 1;
        terms.head(3) << log_ratio, std::pow(box / size, 1.5), std::pow(size, -1.2);
        terms.tail(1)[0] = slope;
        const double sum = kAlpha * log_ratio + 0.55 - 0.9 / (box * (1 + std::log(box))) + 0.03 * terms[1] +
                           0.15 * terms[2] + slope * (disorder - kCritical);
        const double error = 0.0022 * std::sqrt(disorders.size()) * std::pow(size / 8, 1.1);
        block.boxes.push_back(box);
        block.values.push_back(sum / log_ratio);
        block.errors.push_back(error / -log_ratio);
        rows.emplace_back(
            (last.size() == 0 ? terms : (terms - kNeighbours * last) / std::sqrt(1 - kNeighbours * kNeighbours)) /
            error);
        last = terms;
      }
      const auto count = static_cast<int>(block.rows());
      for (int i = 0; i < count * count; ++i)
        block.correlation.push_back(std::pow(kNeighbours, std::abs(i / count - i % count)));
    }
  }
  // The true form has free amplitudes, and knows its slope in W.
  Eigen::MatrixXd normal = Eigen::MatrixXd::Zero(rows[0].size(), rows[0].size());
  for (const Eigen::VectorXd& row : rows) normal += row * row.transpose();
  const Eigen::Index n = normal.rows() - 1;
  const Eigen::VectorXd first = normal.topLeftCorner(n, n).llt().solve(Eigen::VectorXd::Unit(n, 0));
  truth.width_of_true_form = 3.92 * std::hypot(std::sqrt(first[0]), kError * first.dot(normal.col(n).head(n)));
  return truth;
}

double median_of(std::vector<double> values) {
  std::ranges::sort(values);
  return values.empty() ? NAN : values[values.size() / 2];
}

}  // namespace

std::vector<KnownTruth> known_truths(const std::filesystem::path& source, const std::filesystem::path& outside) {
  const std::filesystem::path kept = source / "docs/validation";
  const std::filesystem::path tables = source / "tests/fixtures/tables";
  std::vector<KnownTruth> truths{from_fit(tables / "alpha-q1-fixed10.csv", {3, 0, 2, 0}),
                                 from_fit(kept / "alpha-q0-fixed4.csv", {3, 1, 2, 0}),
                                 saturating(),
                                 exponential(),
                                 from_fit(tables / "delta-q1.5-mfss8.csv", {4, 1, 1, 1, 1, 1, 2, 0}),
                                 from_fit(kept / "alpha-q0-mfss4.csv", {3, 2, 2, 1, 1, 1, 2, 0}),
                                 drifting_bars("bars, a minute", {4, 5, 6, 8, 10}, 8e5),
                                 drifting_bars("bars, twenty minutes", {4, 5, 6, 8, 10, 12, 14}, 4e6),
                                 near_critical_point("at W_c, held", {16.54}),
                                 near_critical_point("near W_c, held", {16.24, 16.54, 16.84})};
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

Coverage coverage_of(const KnownTruth& truth, int first_seed, int sets, bool with_warnings) {
  constexpr int kSetsAtOrders = 15;  // their widths hardly vary
  std::vector<std::optional<fit::Results<fit::Estimate>>> pooled(sets);
  std::vector<fit::Results<fit::Estimate>> at_orders(std::min(sets, kSetsAtOrders));
  std::vector<std::vector<std::string>> codes(sets);
  parallel_for(sets, {static_cast<int>(std::thread::hardware_concurrency())}, [&](std::size_t i) {
    const fit::Table table = with_noise(truth.exact, first_seed + i);
    fit::FitOptions options = parse_fit_request(text::Settings()).options;
    options.constraints = truth.constraints;
    if (truth.constraints.holds("Wc")) {  // the true one is known only within its error
      std::mt19937 random(~(first_seed + i));
      options.constraints.held.at("Wc").value +=
          truth.constraints.held.at("Wc").error * std::normal_distribution<double>()(random);
    }
    const fit::Table rows = table.is_of_bars() ? fit::Chooser(options).one_or_both(table) : table;
    const fit::Answer answer = *fit::Chooser(options).answer_for(rows);
    if (!answer.problem) pooled[i] = answer.refits.estimates;
    // The single best fit, which `fit` adds to the answer, changes none of those numbers, but it may add a warning.
    options.whole_table = options.tests_held = false;
    if (with_warnings) codes[i] = codes_of(fit::fit(rows, options).warnings);
    if (i < at_orders.size() && !truth.constraints.holds("Wc"))
      at_orders[i] = fit::fit(fit::select(table, truth.selection), {.orders = truth.orders, .refits = 200}).estimates;
  });
  std::erase_if(pooled, [](const auto& each) { return !each; });
  Coverage coverage{.answered = static_cast<int>(pooled.size())};
  for (const std::vector<std::string>& own : codes) {
    for (const std::string& code : own) ++coverage.warned[code];
  }
  for (const auto& [name, value] : truth.values) {
    if (name == "y") continue;
    std::vector<double> widths;
    double held = 0;
    for (const auto& estimates : pooled) {
      const fit::Estimate& found = estimates->at(name);
      held += found.low <= value && value <= found.high ? 1 : 0;
      widths.push_back(*found.high - *found.low);
    }
    coverage.held[name] = held / coverage.answered;
    coverage.width[name] = median_of(std::exchange(widths, {}));
    coverage.width_at_orders[name] = truth.width_of_true_form;
    if (truth.constraints.holds("Wc")) continue;
    for (const auto& estimates : at_orders) widths.push_back(*estimates.at(name).high - *estimates.at(name).low);
    coverage.width_at_orders[name] = median_of(widths);
  }
  return coverage;
}

}  // namespace mfss::testing
