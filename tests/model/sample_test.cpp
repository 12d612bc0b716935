#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

#include "host/model/random.hpp"
#include "support/reference.hpp"

namespace mfss::testing {
namespace {

double moment(const std::vector<double>& values, int power) {
  double sum = 0;
  for (const double value : values) sum += std::pow(value, power);
  return sum / static_cast<double>(values.size());
}

// The known answers that its authors publish with Random123.
TEST(Philox, GivesThePublishedVectors) {
  constexpr std::uint64_t kOnes = UINT64_MAX;
  EXPECT_EQ(philox({}, {}),
            (PhiloxCounter{0x16554d9eca36314c, 0xdb20fe9d672d0fdc, 0xd7e772cee186176b, 0x7e68b68aec7ba23b}));
  EXPECT_EQ(philox({kOnes, kOnes, kOnes, kOnes}, {kOnes, kOnes}),
            (PhiloxCounter{0x87b092c3013fe90b, 0x438c3c67be8d0224, 0x9cc7d7c69cd777b6, 0xa09caebf594f0ba0}));
  EXPECT_EQ(philox({0x243f6a8885a308d3, 0x13198a2e03707344, 0xa4093822299f31d0, 0x082efa98ec4e6c89},
                   {0x452821e638d01377, 0xbe5466cf34e90c6c}),
            (PhiloxCounter{0xa528f45403e61d95, 0x38c72dbd566e9788, 0xa5a1610e72fd18b5, 0x57bd43b5e52b7fe6}));
}

TEST(Sample, BothDistributionsHaveVarianceWSquaredOverTwelveAndTheirOwnKurtosis) {
  for (const auto& [distribution, kurtosis] :
       {std::pair(Distribution::box, 1.8), std::pair(Distribution::gaussian, 3.0)}) {
    const std::vector<double> values = sample(61, 12, 0, distribution).potential;
    EXPECT_NEAR(moment(values, 1), 0, 0.03);
    EXPECT_NEAR(moment(values, 2), 12, 0.15);
    EXPECT_NEAR(moment(values, 4) / 144, kurtosis, 0.08);
  }
  EXPECT_LT(std::ranges::max(sample(61, 12).potential), 6);
}

TEST(Sample, HalfOfCauchyDisorderLiesWithinItsHalfWidth) {
  const std::vector<double> values = sample(40, 3, 0, Distribution::cauchy).potential;
  EXPECT_NEAR(std::ranges::count_if(values, [](double value) { return std::abs(value) < 3; }), 32000, 500);
}

TEST(Sample, KeysThatDifferInAnyPartAreIndependent) {
  const std::vector<double> base = draw_potential({1, Distribution::box, 30, 16.5, 0});
  EXPECT_EQ(base, draw_potential({1, Distribution::box, 30, 16.5, 0}));
  for (const SampleKey& key : std::vector<SampleKey>{{2, Distribution::box, 30, 16.5, 0},
                                                     {1, Distribution::gaussian, 30, 16.5, 0},
                                                     {1, Distribution::box, 31, 16.5, 0},
                                                     {1, Distribution::box, 30, 16.5001, 0},
                                                     {1, Distribution::box, 30, 16.5, 1}}) {
    const double covariance = std::inner_product(base.begin(), base.end(), draw_potential(key).begin(), 0.0) / 27000;
    EXPECT_LT(std::abs(covariance / moment(base, 2)), 4 / std::sqrt(27000)) << describe(key);
  }
}

// From NumPy's Philox with key (1, bits of 16.5) and counter (0, 7, 3, 0). Stored campaigns rest on this never
// changing.
TEST(Sample, IsThePhiloxStreamOfItsKey) {
  const std::vector<double> potential = sample(3, 16.5, 7).potential;
  EXPECT_EQ(potential[0], 2.1770932802747525);
  EXPECT_EQ(potential[5], -8.029583841270705);
}

TEST(Sample, ADisorderReachedByArithmeticIsTheOneTyped) {
  EXPECT_EQ(sample(4, 0.1 + 0.2).potential, sample(4, 0.3).potential);
}

TEST(Hamiltonian, PlaneWavesAreEigenstatesOfTheCleanLattice) {
  for (const int size : {3, 4, 7}) {
    const double k = 2 * std::numbers::pi / size;
    std::vector<double> wave(site_count(size));
    for (int i = 0; i < std::ssize(wave); ++i) {
      const int phase = i % size + 2 * (i / size / size);
      wave[i] = std::cos(k * phase);
    }
    EXPECT_LT(residual_of({size, std::vector(wave.size(), 0.5)}, wave, 0.5 + 2 * (std::cos(k) + 1 + std::cos(2 * k))),
              1e-12);
  }
}

}  // namespace
}  // namespace mfss::testing
