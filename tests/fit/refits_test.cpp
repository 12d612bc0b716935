#include <gtest/gtest.h>

#include <cmath>

#include "fit/single/refits.hpp"
#include "support/synthetic.hpp"

namespace mfss::testing {
namespace {

// The data have no irrelevant variable, so a model with one has long flat valleys.
TEST(PooledRefit, CountsAsConvergedOnlyAtAMinimum) {
  const fit::ScalingData data(plain_table(
      {8, 12, 16, 24, 32}, {15, 15.5, 16, 16.5, 17, 17.5, 18},
      [](double disorder, double size) { return std::tanh((disorder - 16.5) * std::pow(size, 1 / 1.6) / 20); }, 0.02,
      1));
  const fit::ScalingModel model(data, fit::Orders({3, 2, 2, 1}), false);
  const fit::Refitter refitter(model, fit::minimise(model), fit::Refitter::Near());
  int converged = 0;
  int failed = 0;
  for (int replica = 0; replica < 300; ++replica) {
    const Eigen::VectorXd values = refitter.synthetic(1, replica);
    const fit::Minimum refit = refitter.refit(values);
    ++(refit.converged ? converged : failed);
    if (!refit.converged) continue;
    EXPECT_LT(refit.chi2 - fit::polish(model, values, refit.theta).chi2, 0.05) << replica;
  }
  EXPECT_GT(converged, 200) << failed << " failed";
}

}  // namespace
}  // namespace mfss::testing
