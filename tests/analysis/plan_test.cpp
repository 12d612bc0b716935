// Plans for synthetic campaigns, whose truth is known, judged by refits and not by the planner's own formula.
#include <gtest/gtest.h>

#include <cmath>
#include <random>

#include "fit/analysis/sample_plan.hpp"
#include "support/workspace.hpp"

namespace mfss::testing {
namespace {

constexpr double kCritical = 16.53, kNu = 1.59;

/// α̃₀ at λ = 1/10, with the paper's W_c, ν and y. The coefficients and the scatter of one sample are fitted to the rows
/// of tests/fixtures/tables/alpha-q0-mfss8.csv with that λ.
double mean_at(const Point& point) {
  const double x = (point.control - kCritical) * std::pow(point.size, 1 / kNu);
  return 3.9134 + 0.030275 * x + 3.892e-4 * x * x - 2.57e-6 * x * x * x +
         std::pow(point.size, -1.81) * (30.23 + 0.351 * x);
}
double scatter_at(const Point& point) { return 0.18 * std::pow(mean_at(point) - 3, 1.3); }

FitRequest at_true_orders(int refits) {
  return {.table = {.selection = {.lambda = 0.1}}, .options = {.orders = fit::Orders({3, 1, 2, 0}), .refits = refits}};
}

fit::Block block_at(const Point& point, double value, double error) {
  return {point.control, static_cast<double>(point.size), {point.size / 10.0}, {value}, {error}, {1}};
}

fit::Table gaussian_table(const Counts& counts, unsigned seed) {
  std::mt19937_64 random(seed);
  fit::Table table;
  for (const auto& [point, count] : counts) {
    const double error = scatter_at(point) / std::sqrt(count);
    table.blocks.push_back(block_at(point, std::normal_distribution(mean_at(point), error)(random), error));
  }
  return table;
}

/// The paper's grid. A sample costs as L^4.7, which is how the direct solver's time grows from L = 20 to 120.
Standing papers_grid(int largest = 120) {
  Standing standing{.fits = {at_true_orders(0)}};
  for (int size = 20; size <= largest; size += 10) {
    standing.seconds[size] = 0.03 * std::pow(size / 20.0, 4.7);
    for (int i = 0; i < 17; ++i) standing.allowed.insert({size, 15 + 3 * i / 16.0});
  }
  return standing;
}

std::array<double, 2> refit_variances(const Counts& counts, int sets) {
  std::array<double, 2> variances{};
  for (int set = 0; set < sets; ++set) {
    const fit::Fit made = fit::fit(gaussian_table(counts, 1000 + set), at_true_orders(0).options);
    variances[0] += std::pow(made.estimates.at("Wc").value - kCritical, 2) / sets;
    variances[1] += std::pow(made.estimates.at("nu").value - kNu, 2) / sets;
  }
  return variances;
}

TEST(Plan, ForThePapersCostItLowersTheVariancesOfRefitsFiveTimes) {
  Standing standing = papers_grid();
  Counts papers;
  for (const Point& point : standing.allowed) {
    papers[point] = 4823;  // the paper's 901,935 samples
    standing.stored[point] = 200;
  }
  standing.table = [&](const TableRequest&) { return gaussian_table(standing.stored, 1); };
  const SamplePlan plan = SamplePlanner(standing).plan(standing.cost_of(papers));
  EXPECT_NEAR(plan.seconds / standing.cost_of(papers), 1, 0.01);
  for (const auto& [point, count] : plan.samples) EXPECT_GE(count, 480U);

  const int sets = amount(300, 2000);
  const std::array<double, 2> even = refit_variances(papers, sets);
  const std::array<double, 2> planned = refit_variances(plan.samples, sets);
  for (const int k : {0, 1}) {
    std::printf("even ±%.4f, planned ±%.4f, gain %.2f\n", 1.96 * std::sqrt(even[k]), 1.96 * std::sqrt(planned[k]),
                even[k] / planned[k]);
    EXPECT_GT(even[k] / planned[k], 5);
  }
}

// The expectation is only as good as the pilot's ν and y. From a tenth of these samples it can be off by a third.
TEST(Plan, TheIntervalsExpectedFromAGoodPilotAreThoseOfRefits) {
  Standing standing = papers_grid();
  for (const Point& point : standing.allowed) standing.stored[point] = 2000;
  standing.table = [&](const TableRequest&) { return gaussian_table(standing.stored, 1); };
  const SamplePlan plan = SamplePlanner(standing).plan(10 * standing.cost_of(standing.stored));
  const std::array<double, 2> variances = refit_variances(plan.samples, amount(200, 2000));
  for (const int k : {0, 1}) {
    const fit::Estimate& expected = plan.expected.at(0).results.at(k == 0 ? "Wc" : "nu");
    EXPECT_NEAR((*expected.high - expected.value) / (1.96 * std::sqrt(variances[k])), 1, 0.25);
  }
}

/// A campaign whose samples have a gamma distribution with the skewness 1.
class SkewedCampaign {
 public:
  explicit SkewedCampaign(unsigned seed) : random_(seed) {}

  void compute(const Counts& wanted) {
    std::gamma_distribution<double> gamma(4, 0.5);  // mean 2, variance 1
    for (const auto& [point, count] : wanted) {
      const double scatter = scatter_at(point);
      for (Sums& sums = sums_[point]; sums.count < count; ++sums.count) {
        const double deviation = scatter * (gamma(random_) - 2);
        sums.first += deviation;
        sums.second += deviation * deviation;
      }
    }
  }

  [[nodiscard]] fit::Table table() const {
    fit::Table table;
    for (const auto& [point, sums] : sums_) {
      const auto n = static_cast<double>(sums.count);
      table.blocks.push_back(block_at(point, mean_at(point) + sums.first / n,
                                      std::sqrt((sums.second - sums.first * sums.first / n) / (n * (n - 1)))));
    }
    return table;
  }

 private:
  struct Sums {
    std::uint64_t count = 0;
    double first = 0, second = 0;
  };

  std::mt19937_64 random_;
  std::map<Point, Sums> sums_;
};

TEST(Plan, TheIntervalsOfBudgetedCampaignsHoldTheTruth) {
  const int campaigns = amount(0, 200);
  if (campaigns == 0) GTEST_SKIP() << "only in the long form";
  std::array<int, 2> held{};
  for (int seed = 1; seed <= campaigns; ++seed) {
    SkewedCampaign campaign(seed);
    Standing standing = papers_grid(80);
    standing.table = [&](const TableRequest&) { return campaign.table(); };
    constexpr double kBudget = 1.5e6;  // about 2000 samples at every point
    while (const std::optional<SamplePlan> round = next_round(standing, kBudget))
      campaign.compute(standing.stored = round->samples);
    ASSERT_NEAR(standing.cost_of(standing.stored) / kBudget, 1, 0.02);
    const fit::Fit made = fit::fit(campaign.table(), at_true_orders(1000).options);
    held[0] += made.estimates.at("Wc").low < kCritical && kCritical < made.estimates.at("Wc").high ? 1 : 0;
    held[1] += made.estimates.at("nu").low < kNu && kNu < made.estimates.at("nu").high ? 1 : 0;
  }
  std::printf("of %d campaigns, %d hold W_c and %d hold nu\n", campaigns, held[0], held[1]);
  for (const int count : held) EXPECT_NEAR(count, 0.95 * campaigns, 3 * std::sqrt(0.95 * 0.05 * campaigns));
}

TEST(Plan, ACountDoesNotFollowAPointsOwnMeanOrScatter) {
  Standing standing = papers_grid(60);
  for (const Point& point : standing.allowed) standing.stored[point] = 2000;
  fit::Table pilot = gaussian_table(standing.stored, 1);
  standing.table = [&](const TableRequest&) { return pilot; };
  const double budget = 20 * standing.cost_of(standing.stored);
  const SamplePlan plain = SamplePlanner(standing).plan(budget);
  const auto [busiest, count] =
      *std::ranges::max_element(plain.samples, {}, [](const auto& entry) { return entry.second; });
  fit::Block& own = pilot.blocks.at(std::distance(standing.stored.begin(), standing.stored.find(busiest)));
  own.values[0] += own.errors[0];
  own.errors[0] *= 1.05;  // three standard errors of a scatter from 2000 samples
  EXPECT_NEAR(static_cast<double>(SamplePlanner(standing).plan(budget).samples.at(busiest)) / count, 1, 0.025);
}

TEST(Plan, ATargetGetsItsBudgetAndABadWindowIsNamed) {
  const auto plan_within = [](double low, double high, const auto& make) {
    Standing standing = papers_grid(60);
    standing.allowed.clear();
    for (const auto& [size, seconds] : standing.seconds) {
      for (int i = 0; i < 9; ++i) standing.allowed.insert({size, std::lerp(low, high, i / 8.0)});
    }
    for (const Point& point : standing.allowed) standing.stored[point] = 100'000;
    standing.table = [&](const TableRequest&) { return gaussian_table(standing.stored, 1); };
    return make(SamplePlanner(standing));
  };
  const SamplePlan aimed =
      plan_within(15, 18, [](const SamplePlanner& planner) { return planner.plan_for({{"nu", 0.004}}); });
  EXPECT_TRUE(aimed.warnings.empty());
  EXPECT_NEAR(1.96 * std::sqrt(refit_variances(aimed.samples, 100)[1]), 0.004, 0.001);
  const auto for_budget = [](const SamplePlanner& planner) { return planner.plan(1e8); };
  EXPECT_PRED2(contains, plan_within(16.35, 16.7, for_budget).warnings.at(0).text, "too narrow");
  const SamplePlan beside = plan_within(13, 15, for_budget);
  EXPECT_TRUE(beside.misses);
  EXPECT_PRED2(contains, beside.warnings.back().text, "misses the transition");
}

}  // namespace
}  // namespace mfss::testing
