// Each stage of the default fit alone, on curves whose formula is known.
#include <gtest/gtest.h>

#include <cmath>

#include "fit/forms/form.hpp"
#include "fit/pooled/answer.hpp"
#include "fit/pooled/chooser.hpp"
#include "fit/pooled/window.hpp"
#include "fit/tables/crossing.hpp"
#include "support/synthetic.hpp"

namespace mfss::testing {
namespace {

/// From 1 to 3, with W_c = 2.1 and ν = 1.
fit::Table sweep(const std::function<double(double x, double size)>& curve, unsigned seed = 1) {
  std::vector<double> disorders(41);
  for (std::size_t i = 0; i < disorders.size(); ++i) disorders[i] = 1 + 0.05 * static_cast<double>(i);
  return plain_table(
      {8, 12, 16, 24}, disorders, [&](double w, double size) { return curve((w - 2.1) * size, size); }, 1e-3, seed);
}

double bent_line(double x, double /*size*/) { return 1 - 0.02 * x + 2e-4 * x * x; }

const fit::Families kPlain{&fit::fixed_ratio_form(), false, false, true};

TEST(Crossing, IsWhereTheCurvesChangeOrder) {
  const fit::Crossing crossing = fit::find_crossing(sweep(bent_line));
  EXPECT_NEAR(crossing.disorder.value(), 2.1, 0.05);
  EXPECT_FALSE(crossing.curves_stay_apart);
  EXPECT_TRUE(fit::find_crossing(sweep([](double x, double size) { return size + 0.01 * x; })).curves_stay_apart);
}

TEST(Window, KeepsAllRowsOfAPolynomialAndLeavesOutAKink) {
  const fit::FitOptions free{.choose = {.range = true, .size_min = true}};
  EXPECT_FALSE(fit::choose_window(sweep(bent_line, 0), kPlain, free).range);
  const fit::Table kinked =
      sweep([](double x, double size) { return bent_line(x, size) + (x / size > 0.52 ? 0.1 : 0); });
  const auto [low, high] = fit::choose_window(kinked, kPlain, free).range.value();
  EXPECT_LT(low, 1.9);
  EXPECT_GT(high, 2.3);
  EXPECT_LT(high, 2.65);
}

// Without noise χ² is 0 from the true orders on, so each further parameter costs a factor of e.
TEST(Pool, WeighsItsMembersByAkaike) {
  const fit::ScalingData data(sweep(bent_line, 0));
  const std::vector<fit::PoolMember> pool = fit::gather_pool(data, kPlain, fit::Guess{2, 1.2}, {});
  ASSERT_GT(pool.size(), 2);
  EXPECT_EQ(pool[0].fit.orders.name(), "2,1");
  for (const fit::PoolMember& member : pool) {
    const double expected = std::exp(pool[0].fit.parameters - member.fit.parameters);
    EXPECT_NEAR(member.weight / pool[0].weight, expected, 0.02 * expected) << member.fit.orders.name();
  }
  const fit::Estimate nu = fit::refit_pool(data, pool, {}, 200).estimates.at("nu");
  EXPECT_LT(nu.low, 1);
  EXPECT_GT(nu.high, 1);
}

TEST(Chooser, MakesEachTrialOnce) {
  std::vector<std::string> stages;
  fit::Chooser chooser(
      {.irrelevant = false, .refits = 50, .announce = [&](const std::string& stage) { stages.push_back(stage); }});
  const fit::Table table = sweep(bent_line);
  ASSERT_TRUE(chooser.answer_for(table));
  ASSERT_FALSE(std::exchange(stages, {}).empty());
  ASSERT_TRUE(chooser.answer_for(table));
  EXPECT_TRUE(stages.empty());
}

TEST(Verdict, NamesEachCause) {
  const auto code = [](const fit::Table& rows, double critical, double highest_nu) {
    const auto problem = fit::problem_with(rows, {{"Wc", {critical}}, {"nu", {1, 0.9, highest_nu}}}, false);
    return problem ? problem->code : "none";
  };
  EXPECT_EQ(code(sweep(bent_line), 2.1, 1.1), "none");
  EXPECT_EQ(code(sweep(bent_line), 3.2, 1.1), "drift_undetermined");  // since the curves cross within the grid
  EXPECT_EQ(fit::problem_with(sweep(bent_line), {{"Wc", {3.2}}}, true).value().code, "critical_point_outside");
  EXPECT_EQ(code(sweep(bent_line), 2.1, 4), "nu_undetermined");
  EXPECT_EQ(code(sweep([](double x, double size) { return size + 0.01 * x; }), 2.1, 1.1), "no_crossing");
}

}  // namespace
}  // namespace mfss::testing
