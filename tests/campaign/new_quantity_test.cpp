// The recipe of docs/architecture.md for a quantity: this file is all that it takes, from the sample to the fit.
#include <gtest/gtest.h>

#include <cmath>

#include "fit/analysis/fit_source.hpp"
#include "fit/quantities/quantity.hpp"
#include "host/store/merge.hpp"
#include "run/jobs/run.hpp"
#include "run/work/single_state.hpp"
#include "support/workspace.hpp"

namespace mfss::testing {
namespace {

/// ln Σ|ψ|⁴ / ln L, whose mean falls with L in a metal and rises in an insulator.
double participation(const std::vector<double>& psi, int size) {
  double sum = 0;
  for (const double amplitude : psi) sum += std::pow(amplitude, 4);
  return std::log(sum) / std::log(size);
}

TEST(NewQuantity, GoesFromTheSamplesThroughShardsAndAMergeToAFit) {
  const Quantity quantity = add_quantity(mean_of_measured("participation", [](const SolvedSample& sample) {
    return participation(sample.amplitudes(0), sample.key.size);
  }));
  constexpr int kSamples = 100;
  const Campaign campaign = parse_campaign(
      "[[grid]]\nsizes = [4, 6, 8]\ndisorders = [8, 10, 12, 14, 16]\nsamples = 100\n"
      "[[fit]]\nquantity = \"participation\"\norders = [2, 1]\nrefits = 0\nno_irrelevant = true",
      "");
  const Workspace space;
  for (const std::uint64_t shard : {0, 1})
    run(campaign, {.out = space / std::to_string(shard), .hardware = {.device = "cpu"}, .shard = {shard, 2}});
  merge({space / "0", space / "1"}, space / "all");

  double mean = 0;
  for (std::uint64_t index = 0; index < kSamples; ++index)
    mean += participation(compute_state({1, Distribution::box, 4, 8, index}, 0, {.device = "cpu"}).psi, 4) / kSamples;
  const Source source({space / "all"});
  EXPECT_NEAR(source.table({.quantity = quantity}).blocks.at(0).values.at(0), mean, 1e-8);
  EXPECT_EQ(source.fit(campaign.fits.at(0).request).fit.points, 15);

#ifdef MFSS_PYTHON_COMMAND
  const Outcome python = space.wait(
      space.start(MFSS_PYTHON_COMMAND
                  " -c \"import mfss; print(mfss.open('all').samples(4, 8).columns['participation'].mean())\""));
  ASSERT_EQ(python.status, 0) << python.err;
  EXPECT_NEAR(std::stod(python.out), mean, 1e-8);
#endif
}

}  // namespace

}  // namespace mfss::testing
