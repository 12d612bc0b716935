#include <gtest/gtest.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <iostream>

#include "fit/analysis/fit_source.hpp"
#include "fit/forms/form.hpp"
#include "fit/pooled/fit.hpp"
#include "host/text/words.hpp"
#include "support/synthetic.hpp"
#include "support/workspace.hpp"

namespace mfss::testing {
namespace {

using fit::Orders;

const Orders kPaperOrders({3, 2, 2, 1, 1, 1, 2, 0});

double value(const fit::Fit& made, const char* name) { return made.estimates.at(name).value; }
std::string warnings(const fit::Fit& made) { return text::join(texts_of(made.warnings), "\n"); }

std::vector<double> evenly(double from, double to) {
  std::vector<double> values(11);
  for (int i = 0; i < 11; ++i) values[i] = std::lerp(from, to, i / 10.0);
  return values;
}

TEST(Fit, CountsParametersAsThePaperDoes) {
  EXPECT_EQ(kPaperOrders.parameters(), 27);
  EXPECT_EQ(Orders({4, 3, 3, 2, 2, 2, 3, 1}).parameters(), 48);
  EXPECT_EQ(Orders({3, 1, 2, 0}).parameters(), 10);
}

TEST(Fit, MfssRecoversEveryParameterOfNoiselessData) {
  const fit::Fit made = fit::fit(paper_shaped_table(0), {.orders = kPaperOrders, .refits = 0});
  const std::map<std::string, double> found(made.coefficients.begin(), made.coefficients.end());
  EXPECT_EQ(made.points, 493);
  for (const auto& [name, truth] : std::map<std::string, double>{{"Wc", kTrueCritical},
                                                                 {"nu", kTrueNu},
                                                                 {"y", kTrueY},
                                                                 {"exponent", kTrueAlpha},
                                                                 {"b_2", -0.02},
                                                                 {"a_0_1_0", -0.062},
                                                                 {"a_0_1_1", 6e-4},
                                                                 {"a_1_0_1", -0.03},
                                                                 {"a_2_1_1", 1e-4}}) {
    EXPECT_NEAR(found.at(name) / truth, 1, 1e-6) << name;
  }
}

/// The share of data sets in which each interval holds the truth must be 95% within its binomial noise.
void expect_coverage(int sets, const fit::FitOptions& options, double least, double most, bool ambiguous = false) {
  std::map<std::string, double> coverage;
  double chi2_per_freedom = 0;
  int qualified = 0;
  for (int seed = 1; seed <= sets; ++seed) {
    fit::FitOptions own = options;
    own.seed = seed;
    const fit::Fit made = fit::fit(paper_shaped_table(seed, ambiguous), own);
    chi2_per_freedom += made.best.chi2 / (made.points - made.best.parameters) / sets;
    qualified += made.qualifies() ? 1 : 0;
    for (const auto& [name, truth] : {std::pair("Wc", kTrueCritical), {"nu", kTrueNu}, {"exponent", kTrueAlpha}}) {
      coverage[name] +=
          made.qualifies() && made.estimates.at(name).low <= truth && made.estimates.at(name).high >= truth ? 1 : 0;
    }
  }
  EXPECT_NEAR(chi2_per_freedom, 1, 0.03 + 0.2 / std::sqrt(sets));
  for (const auto& [name, covered] : coverage) {
    std::cout << name << " is covered in " << covered << " of the " << qualified << " sets with a result, of " << sets
              << "\n";
    EXPECT_GE(covered / qualified, least) << name;
    EXPECT_LE(covered / qualified, most) << name;
  }
}

TEST(Fit, IntervalsCoverTheTruthAtGivenOrders) {
  const int sets = amount(40, 1000);
  expect_coverage(sets, {.orders = kPaperOrders, .refits = amount(200, 1000)}, sets < 1000 ? 0.84 : 0.93,
                  sets < 1000 ? 1 : 0.97);
}

TEST(Fit, ASecondMinimumIsNamedAndWidensTheIntervals) {
  const fit::Fit made = fit::fit(paper_shaped_table(1, true), {.orders = kPaperOrders, .refits = 200});
  EXPECT_PRED2(contains, warnings(made), "a second minimum");
  expect_coverage(amount(15, 100), {.orders = kPaperOrders, .refits = 200}, 0.8, 1, true);
}

TEST(Fit, RefitsAreTheSameOnAnyNumberOfThreadsAndDifferWithTheSeed) {
  const auto refits = [](int threads, std::uint64_t seed) {
    return fit::fit(paper_shaped_table(1), {.orders = kPaperOrders, .refits = 50, .seed = seed, .work = {threads}})
        .distributions;
  };
  EXPECT_EQ(refits(1, 5), refits(3, 5));
  EXPECT_NE(refits(1, 5), refits(1, 6));
}

TEST(Fit, NeedsNoStartValuesWhateverTheScaleOfTheControlParameter) {
  for (const double scale : {1e-9, 1.0, -3e7}) {
    for (const double nu : {0.5, 1.0, 2.6}) {
      const auto curve = [&](double w, double size) {
        const double x = (w / scale - 100.3) * std::pow(size / 64, 1 / nu);
        return 2 + x - 0.2 * x * x + 3 * std::pow(size, -1.2);
      };
      const fit::Fit made = fit::fit(plain_table({8, 12, 16, 32, 64}, evenly(99 * scale, 101 * scale), curve, 1e-3, 0),
                                     {.orders = Orders({2, 0, 1, 0}), .refits = 0});
      EXPECT_NEAR(value(made, "Wc") / scale, 100.3, 1e-6);
      EXPECT_NEAR(value(made, "nu"), nu, 1e-6);
      EXPECT_NEAR(value(made, "y"), -1.2, 1e-5);
    }
  }
}

TEST(Fit, APrefactorRecoversAKnownKappa) {
  for (const double kappa : {1.75, -0.125}) {
    const auto curve = [&](double w, double size) {
      return std::pow(size / 32, kappa) * (1 + 0.8 * (w - 0.44) * size + 0.3 * std::pow((w - 0.44) * size, 2));
    };
    const fit::Fit made = fit::fit(plain_table({16, 24, 32, 64}, evenly(0.43, 0.455), curve, 1e-3, 1),
                                   {.irrelevant = false, .prefactor = true});
    const fit::Estimate found = made.estimates.at("kappa");
    EXPECT_LT(*found.high - *found.low, 0.05);
    EXPECT_NEAR(found.value, kappa, *found.high - *found.low);
    EXPECT_NEAR(value(made, "exponent") * std::pow(32, found.value), 1, 0.02);
  }
}

TEST(Fit, NamesWhatIsWrongWithTheData) {
  const auto line = [](double w, double size) { return (w - 3) * std::sqrt(size); };
  const auto refused = [](const fit::Table& table, const Orders& orders) {
    return refusal([&] { fit::fit(table, {.orders = orders}); });
  };
  EXPECT_PRED2(contains, refused(plain_table({4, 8}, {1, 2}, line, 0.1, 1), Orders({1, 1})),
               "4 parameters need more than the 4 points");
  EXPECT_PRED2(contains, refused(plain_table({8}, evenly(2, 4), line, 0.1, 1), Orders({1, 1})), "cannot determine");
  EXPECT_PRED2(contains, refused(plain_table({4, 8}, evenly(2, 4), line, 0.1, 1), kPaperOrders), "several values of λ");
  EXPECT_PRED2(contains, refused(paper_shaped_table(1), Orders({3, 1, 2, 0})), "for a fixed λ");
  fit::Table singular = paper_shaped_table(1);
  std::ranges::fill(singular.blocks.back().correlation, 1.0);
  EXPECT_PRED2(contains, refused(singular, kPaperOrders), "W = 18, L = 120 is singular");

  const fit::Table one_sided = plain_table({4, 8, 16}, evenly(1, 2.5), line, 0.01, 1);
  EXPECT_PRED2(contains, warnings(fit::fit(one_sided, {.orders = Orders({1, 1})})), "lies outside the data");
  const fit::Table without_drift = plain_table({4, 8, 16, 32}, evenly(2, 4), line, 0.01, 1);
  EXPECT_PRED2(contains, warnings(fit::fit(without_drift, {.orders = Orders({1, 0, 1, 0})})), "its bound");
}

TEST(Search, MarksItsBestCandidateWhenNothingFits) {
  const fit::Table wiggly =
      plain_table({4, 8, 16}, evenly(2, 4), [](double w, double size) { return std::sin(w * size * size); }, 1e-3, 1);
  const fit::Fit made = fit::fit(wiggly, {.irrelevant = false, .refits = 100});
  EXPECT_FALSE(made.qualifies());
  EXPECT_FALSE(made.acceptable);
  EXPECT_PRED2(contains, warnings(made), "narrower range");
}

TEST(Search, FindsAStableMfssFitNearTheTruth) {
  const fit::Fit made = fit::fit(paper_shaped_table(1), {.work = {2}});
  EXPECT_TRUE(made.qualifies());
  EXPECT_EQ(made.neighbours.size(), 9U);
  for (const auto& [name, truth] : {std::pair("Wc", kTrueCritical), {"nu", kTrueNu}, {"exponent", kTrueAlpha}}) {
    const fit::Estimate found = made.estimates.at(name);
    EXPECT_NEAR(found.value, truth, *found.high - *found.low) << name;
  }
}

TEST(Search, IntervalsCoverTheTruthAtChosenOrders) {
  if (amount(0, 200) == 0) GTEST_SKIP() << "only in the long form";
  expect_coverage(200, {.whole_table = false, .work = {2}}, 0.8, 1);
}

// The expected values are SciPy's; the first fit is also the one published with the data.
TEST(OutsideData, TheTransferMatrixFitsComeOut) {
  const auto path = outside_data("transfer-matrix/lambda.csv");
  if (!path) GTEST_SKIP() << "MFSS_OUTSIDE_DATA is not set";
  const fit::Table table = Source({*path}).table({});
  const auto expect = [&](const Orders& orders, std::array<double, 6> known) {
    const fit::Fit made = fit::fit(table, {.orders = orders, .refits = 2000});
    const std::array found{value(made, "Wc"), value(made, "nu"), value(made, "exponent"),
                           value(made, "y"),  made.best.chi2,    made.best.p};
    for (std::size_t i = 0; i < found.size(); ++i) EXPECT_NEAR(found[i], known[i], i < 3 ? 6e-6 : 6e-4) << i;
    return made.estimates;
  };
  expect(Orders({3, 3, 2, 0}), {16.54876, 1.57947, 0.57484, -2.957, 67.938, 0.808});
  const auto estimates = expect(Orders({3, 1, 2, 0}), {16.54108, 1.57777, 0.57581, -3.095, 69.333, 0.819});
  EXPECT_NEAR(*estimates.at("Wc").low, 16.522, 0.003);
  EXPECT_NEAR(*estimates.at("Wc").high, 16.566, 0.004);
  EXPECT_NEAR(*estimates.at("nu").low, 1.560, 0.003);
  EXPECT_NEAR(*estimates.at("nu").high, 1.597, 0.003);

  const fit::Fit searched = fit::fit(table, {});
  EXPECT_EQ(searched.best.orders.name(), "3,0,2,1");
  EXPECT_NEAR(searched.best.chi2, 68.96, 0.006);
}

TEST(OutsideData, TheIsingBinderRatioGivesItsCriticalPoint) {
  const auto path = outside_data("ising/binder-square.dat");
  if (!path) GTEST_SKIP() << "MFSS_OUTSIDE_DATA is not set";
  const fit::Table table =
      Source({*path}, {"L", "W", "value", "error"}).table({.selection = {.range = {{0.437, 0.444}}}});
  const fit::Fit made = fit::fit(table, {.orders = Orders({5, 1})});
  EXPECT_EQ(made.points, 35);
  EXPECT_NEAR(value(made, "Wc"), 0.440693, 6e-7);
  EXPECT_NEAR(value(made, "nu"), 0.9973, 6e-5);
  EXPECT_NEAR(made.best.chi2, 26.48, 0.006);
}

}  // namespace
}  // namespace mfss::testing
