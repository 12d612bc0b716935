#include <gtest/gtest.h>

#include <cmath>

#include "fit/estimates/peak.hpp"

namespace mfss::testing {
namespace {

// x⁹ exp(−x/0.4) has its maximum at 3.6, its mean at 4, and about the width and skewness of a critical P(α).
TEST(Peak, IsTheMaximumOfASkewedDensityAndMovesWithIt) {
  const auto gamma = [](double shift) {
    std::vector<double> density(400);
    for (int i = 0; i < 400; ++i) density[i] = std::pow(i * 0.05 - shift, 9) * std::exp(-(i * 0.05 - shift) / 0.4);
    return density;
  };
  const fit::Peak peak(gamma(0), 0.05);
  EXPECT_NEAR(peak.position(), 3.6, 0.01);
  EXPECT_NEAR(peak.height_of(gamma(0)) / gamma(0)[72], 1, 0.02);
  EXPECT_NEAR(peak.shift_by(gamma(1e-3)), 1e-3, 1e-5);
}

}  // namespace
}  // namespace mfss::testing
