#include <gtest/gtest.h>

#include <cmath>
#include <numeric>
#include <random>

#include "fit/analysis/fit_source.hpp"
#include "fit/analysis/spectrum.hpp"
#include "run/jobs/run.hpp"
#include "support/synthetic.hpp"
#include "support/workspace.hpp"

namespace mfss::testing {
namespace {

using fit::Average;
using fit::Exponent;

/// The definitions of the paper's Table II, for the samples `chosen` of moments indexed [sample][box].
double by_definition(const std::vector<Moments>& samples, const std::vector<std::size_t>& chosen, std::size_t box,
                     double ratio, const fit::Observable& observable) {
  double r = 0;
  double s = 0;
  const bool typical = observable.average == Average::typical;
  for (const std::size_t i : chosen) {
    r += (typical ? std::log(samples[i].r[box]) : samples[i].r[box]) / static_cast<double>(chosen.size());
    s += (typical ? samples[i].s[box] / samples[i].r[box] : samples[i].s[box]) / static_cast<double>(chosen.size());
  }
  const double tau = (typical ? r : std::log(r)) / std::log(ratio);
  const double alpha = (typical ? s : s / r) / std::log(ratio);
  return std::array{alpha, tau - 3 * (observable.q - 1), tau,
                    observable.q * alpha - tau}[static_cast<std::size_t>(observable.exponent)];
}

TEST(Tables, EveryExponentAndItsCovarianceAgreeWithABootstrapOfRealMoments) {
  constexpr int kSamples = 600;
  constexpr int kReplicas = 600;
  const Workspace space;
  run(parse_campaign("measure.q = [-0.5, 1.5]\n[[grid]]\nsizes = [8]\ndisorders = [14]\nsamples = 600", ""),
      {.out = space / "s"});
  const Store store(space / "s");
  std::mt19937 random(1);
  for (const std::size_t q_index : {0, 1}) {
    std::vector<Moments> samples;
    store.read_moments(8, q_index, [&](double, auto r, auto s) { samples.push_back({{r[1], r[2]}, {s[1], s[2]}}); });
    for (int kind = 0; kind < 8; ++kind) {
      const fit::Observable wanted{static_cast<Exponent>(kind % 4), store.study()->states->q[q_index],
                                   static_cast<Average>(kind / 4)};
      const fit::Block block =
          table_from_store(store, {wanted.exponent, wanted.q, wanted.average, {.lambda_max = 0.5, .box_min = 2}})
              ->blocks.at(0);
      std::vector<std::size_t> chosen(kSamples);
      std::iota(chosen.begin(), chosen.end(), 0);
      EXPECT_NEAR(block.values[1], by_definition(samples, chosen, 1, 0.5, wanted), 1e-12);
      std::array<double, 3> covariance{};
      for (int replica = 0; replica < kReplicas; ++replica) {
        for (std::size_t& i : chosen) i = random() % kSamples;
        const double a = by_definition(samples, chosen, 0, 0.25, wanted) - block.values[0];
        const double b = by_definition(samples, chosen, 1, 0.5, wanted) - block.values[1];
        covariance = {covariance[0] + a * a / kReplicas, covariance[1] + b * b / kReplicas,
                      covariance[2] + a * b / kReplicas};
      }
      SCOPED_TRACE(kind);  // The bounds are four standard errors of the bootstrap.
      EXPECT_NEAR(std::sqrt(covariance[0]) / block.errors[0], 1, 4 / std::sqrt(2 * kReplicas));
      EXPECT_NEAR(std::sqrt(covariance[1]) / block.errors[1], 1, 4 / std::sqrt(2 * kReplicas));
      EXPECT_NEAR(std::atanh(covariance[2] / std::sqrt(covariance[0] * covariance[1])),
                  std::atanh(block.correlation[1]), 4 / std::sqrt(kReplicas));
    }
  }
}

TEST(Tables, AverageTheStatesOfASampleAfterTheLogarithmIfTypical) {
  fit::Estimator estimator({Exponent::tau, 2, Average::typical}, 1, 4, {2});
  estimator.add(std::vector{0.5, 0.125}, std::vector{0.0, 0.0});
  estimator.add(std::vector{0.25, 1 / 64.0}, std::vector{0.0, 0.0});
  fit::Table table;
  ASSERT_FALSE(estimator.add_to(table, Exponent::tau));
  const fit::Block& block = table.blocks.at(0);
  EXPECT_NEAR(block.values[0], 3, 1e-14);  // the samples give 2 and 4
  EXPECT_NEAR(block.errors[0], 1, 1e-14);
  EXPECT_PRED2(contains, table.warnings.at(0).text, "too few samples");
}

TEST(Tables, WarnOfAMeanThatOneSampleDominates) {
  fit::Estimator estimator({Exponent::delta, -1}, 16, 4, {2});
  for (int i = 0; i < 500; ++i) estimator.add(std::vector{i == 7 ? 1e3 : 1.0}, std::vector{0.0});
  fit::Table table;
  ASSERT_FALSE(estimator.add_to(table, Exponent::delta));
  EXPECT_PRED2(contains, table.warnings.at(0).text, "67% at W = 16, L = 4");
}

double parabola(double q) { return 1.04 * q * (1 - q); }

TEST(Tables, FollowThePapersDefaultsAndRefuseConstants) {
  const Workspace space;
  write_scaling_store(space / "s", {0, 0.5, 1}, parabola, 3, 1);
  const Store store(space / "s");
  EXPECT_EQ(table_from_store(store, {Exponent::alpha, 0})->blocks.back().boxes, (std::vector<double>{2, 3, 4, 5, 6}));
  EXPECT_EQ(table_from_store(store, {Exponent::alpha, 1})->blocks.back().boxes,
            (std::vector<double>{1, 2, 3, 4, 5, 6}));
  EXPECT_PRED2(contains, table_from_store(store, {Exponent::alpha, 0.5})->warnings.at(0).text, "0 < q ≤ 1/2");
  EXPECT_PRED2(contains, refusal([&] { *table_from_store(store, {Exponent::delta, 1}); }), "use the exponent alpha");
  EXPECT_PRED2(contains, refusal([&] { *table_from_store(store, {Exponent::delta, 2}); }), "there are q = 0, 0.5, 1");
  EXPECT_PRED2(contains, refusal([&] { *table_from_store(store, {.selection = {.lambda = 0.0667}}); }), "1/15");
}

Spectrum spectrum_of(const std::function<double(double)>& delta, double in_smallest = 0) {
  const Workspace space;
  write_scaling_store(space / "s", {-1, -0.5, 0, 1, 1.5, 2}, delta, 300, 1, in_smallest);
  return spectrum(Store(space / "s"), {.table = {.selection = {.box_min = 2}},
                                       .options = {.orders = fit::Orders({2, 0, 1}), .refits = 300}});
}

TEST(Spectrum, RecoversAKnownSpectrumAndPassesItsSymmetry) {
  const auto quartic = [](double q) { return parabola(q) + 0.05 * std::pow(q * (1 - q), 2); };
  const Spectrum found = spectrum_of(quartic);
  ASSERT_EQ(found.points.size(), 6U);
  const auto expect_near = [](const std::optional<fit::Estimate>& estimate, double truth) {
    EXPECT_LT(*estimate.value().high - *estimate->low, 0.02);
    EXPECT_NEAR(estimate->value, truth, *estimate->high - *estimate->low + 1e-12);
  };
  for (const SpectrumPoint& point : found.points) {
    const double q = point.q;
    const double alpha = 3 + (1.04 + 0.1 * q * (1 - q)) * (1 - 2 * q);
    expect_near(point.delta, quartic(q));
    expect_near(point.alpha, alpha);
    expect_near(point.f, q * alpha - 3 * (q - 1) - quartic(q));
  }
  expect_near(found.two_over_tau2, 2 / (3 + quartic(2)));
  EXPECT_EQ(found.symmetry.size(), 5U);
  EXPECT_GT(found.symmetry_p.value(), 0.05);
  // In this store R_q and R_{1−q} have nearly the same noise, which a test that knows their correlation sees cancel.
  const fit::Estimate difference = found.symmetry.back().difference;
  EXPECT_LT(*difference.high - *difference.low, 0.2 * (*found.points[1].delta->high - *found.points[1].delta->low));
}

TEST(Spectrum, DoesNotCallAGapThatOnlySmallLatticesHaveAViolation) {
  const Spectrum found = spectrum_of(parabola, 0.004);
  EXPECT_LT(found.symmetry_p.value(), 0.01);
  EXPECT_EQ(found.is_symmetric(), std::nullopt);
}

TEST(Spectrum, FlagsAPlantedAsymmetry) {
  const Spectrum found = spectrum_of([](double q) { return parabola(q) * (1 + 0.002 * q); });
  EXPECT_LT(found.symmetry_p.value(), 0.01);
  EXPECT_EQ(found.is_symmetric(), false);
  EXPECT_EQ(found.symmetry.back().consistent, false);
  EXPECT_NEAR(found.symmetry.back().difference.value, parabola(1.5) * 0.002 * -2, 1e-4);
}

}  // namespace
}  // namespace mfss::testing
