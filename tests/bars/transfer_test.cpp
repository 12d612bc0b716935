#include <gtest/gtest.h>
#include <hwy/targets.h>

#include <cmath>
#include <iostream>
#include <numbers>
#include <numeric>

#include "host/bars/exponents.hpp"
#include "host/bars/transfer.hpp"
#include "host/model/built_in.hpp"
#include "support/plain_bar.hpp"
#include "support/reference.hpp"
#include "support/workspace.hpp"

namespace mfss::testing {
namespace {

struct BarCase {
  SampleKey key;
  double energy = 0;
  int interval = 4;  ///< of the plain QR
};

/// Each class and dimension near its transition, at widths that fill no whole vector.
std::vector<BarCase> bar_cases() {
  std::vector<BarCase> cases;
  for (const Symmetry symmetry : all_symmetries()) {
    for (const auto& [dimension, size, disorder] : {std::tuple(2, 11, 6.0), {3, 5, 18.0}, {4, 3, 36.0}})
      cases.push_back({{1, Distribution::box, size, disorder, 0, symmetry, dimension}, 0.4});
  }
  return cases;
}

/// The growth of the volumes that the vectors span. LU's own differs from it by the volumes of L at the two ends.
void expect_plain_exponents(const BarCase& each, std::int64_t length) {
  const Bar bar(each.key, each.energy);
  bars::Transfer transfer(bar);
  transfer.forget_start(bar.width, length);
  PlainBar<ComplexNumber> plain(bar, transfer.vectors().values());
  const std::vector<double> before = plain.orthonormalise();
  const std::vector<double> expected = plain.walk(transfer.position(), length, each.interval);
  const std::vector<double> found = transfer.walk(length).logs;
  const std::vector<double> after = PlainBar<ComplexNumber>(bar, transfer.vectors().values()).orthonormalise();
  const std::size_t twins = expected.size() / found.size();
  for (std::size_t i = 0; i < expected.size(); ++i)
    EXPECT_NEAR(found[i / twins] + after[i] - before[i], expected[i], 1e-5 * expected[i])
        << describe(each.key) << ", " << i;
}

TEST(Transfer, GivesTheExponentsOfAPlainQrLoopInEachClassAndDimension) {
  for (const BarCase& each : bar_cases()) expect_plain_exponents(each, amount(100, kUsualBarLength) * each.key.size);
}

TEST(Transfer, DoesSoForEveryInstructionSetAndWidth) {
  for (const std::int64_t target : hwy::SupportedAndGeneratedTargets()) {
    hwy::SetSupportedTargetsForTest(target);
    SCOPED_TRACE(hwy::TargetName(target));
    for (const Symmetry symmetry : all_symmetries())
      expect_plain_exponents({{1, Distribution::gaussian, 5, 20, 0, symmetry}}, 100);
    hwy::SetSupportedTargetsForTest(0);
  }
  for (int size = 3; size <= 11; ++size)
    expect_plain_exponents({{.size = size, .disorder = 16.5}}, amount(100, kUsualBarLength) * size);
}

TEST(Transfer, KeepsItsDigitsForHeavyTailsAHugeDisorderAndAnEnergyOutsideTheBand) {
  for (const BarCase& each : std::vector<BarCase>{{{1, Distribution::cauchy, 4, 4.3}, 0, 1},
                                                  {{1, Distribution::cauchy, 4, 1e6}, 0, 1},
                                                  {{1, Distribution::box, 4, 1e6}, 0, 1},
                                                  {{1, Distribution::box, 4, 1}, 9, 1},
                                                  {{1, Distribution::box, 4, 1}, kLargestBarEnergy, 1}})
    expect_plain_exponents(each, 1600);
}

// Lloyd's model, with the levels −2cos k − 2cos k′ of a clean slice.
TEST(Transfer, WithCauchyDisorderTheMeanExponentIsTheExactOne) {
  constexpr int kSize = 5, kBars = 40;
  constexpr double kDisorder = 2, kEnergy = 1.3;
  double exact = 0;
  for (int n = 0; n < kSize * kSize; ++n) {
    const auto level = [](int wave) { return 2 * std::cos(2 * std::numbers::pi * wave / kSize); };
    const double e = kEnergy - level(n / kSize) - level(n % kSize);
    exact += std::acosh((std::hypot(2 + e, kDisorder) + std::hypot(2 - e, kDisorder)) / 4) / (kSize * kSize);
  }
  double sum = 0, squares = 0;
  for (std::uint64_t index = 0; index < kBars; ++index) {
    const std::vector<double> all = bars::exponents_of(Bar({1, Distribution::cauchy, kSize, kDisorder, index}, kEnergy),
                                                       {kSize * kSize, kSize, 4000})
                                        .sorted();
    const double miss = std::reduce(all.begin(), all.end()) / (kSize * kSize) - exact;
    sum += miss;
    squares += miss * miss;
  }
  EXPECT_LT(std::abs(sum), 3.5 * std::sqrt(squares));
  EXPECT_LT(std::sqrt(squares) / kBars, 1e-3);
}

TEST(Transfer, ItsHopsHaveTheMomentsOfTheHaarMeasure) {
  for (const Symmetry symmetry : {Symmetry::unitary, Symmetry::symplectic}) {
    const Bar bar({.size = 300, .disorder = 1, .symmetry = symmetry}, 0);
    std::vector<double> diagonal(bar.sites), hops(2 * bar.sites * bar.parts);
    bar.draw(7, diagonal, hops);
    for (int part = 0; part < bar.parts; ++part) {
      std::array<double, 5> moments{};
      for (std::size_t i = part; i < hops.size(); i += bar.parts) {
        for (int power = 1; power <= 4; ++power) moments[power] += std::pow(hops[i], power) / (2 * bar.sites);
      }
      EXPECT_NEAR(moments[1], 0, 0.006);
      EXPECT_NEAR(moments[2], 1.0 / bar.parts, 0.003);
      EXPECT_NEAR(moments[4], 3.0 / (bar.parts * (bar.parts + 2)), 0.003);
    }
  }
}

// Both see the same slices, so no noise hides a difference. One comes to them from its usual start, and the other
// from far before.
TEST(Transfer, TheStartLeavesNoBias) {
  for (const auto& [disorder, tolerance] : {std::pair(16.5, 3e-5), {6.0, 1e-3}}) {
    constexpr std::int64_t kFar = 2000, kLength = 4 * kUsualBarLength;
    std::array<double, kKeptExponents> usual{}, settled{};
    for (int index = 0; index < amount(200, 5000); ++index) {
      const Bar bar({.size = 4, .disorder = disorder, .index = static_cast<std::uint64_t>(index)}, 0);
      const auto add = [&](bars::Transfer& transfer, auto& sums) {
        const std::vector<double> logs = transfer.walk(kLength).logs;
        for (std::size_t k = 0; k < kKeptExponents; ++k) sums[k] += logs[k];
      };
      bars::Transfer late(bar, {}, kFar);
      late.forget_start(bar.width, kLength);
      bars::Transfer early(bar);
      early.walk(late.position());
      add(late, usual);
      add(early, settled);
    }
    std::cout << "W = " << disorder << ": z₁ differs by " << usual[0] / settled[0] - 1 << "\n";
    for (std::size_t k = 0; k < kKeptExponents; ++k) EXPECT_NEAR(usual[k] / settled[k], 1, tolerance) << k;
  }
}

Sample as_matrix(const Bar& bar, int length, double energy) {
  const int rows = bar.sites * (bar.parts == 4 ? 2 : 1);
  std::vector<std::map<int, ComplexNumber>> entries(rows * length);
  Sample sample{.positions = {.dimension = 1}};
  for (int x = 0; x < length; ++x) {
    for (const SliceEntry& entry : slice_entries(bar, x))
      entries[x * rows + entry.row][x * rows + entry.column] = (entry.row == entry.column ? energy : 0) - entry.value;
    for (int row = x * rows; x > 0 && row < (x + 1) * rows; ++row)
      entries[row][row - rows] = entries[row - rows][row] = 1;
    sample.positions.coordinates.resize((x + 1) * rows, x);
  }
  std::vector<int> starts{0}, columns;
  std::vector<ComplexNumber> values;
  for (const auto& row : entries) {
    for (const auto& [column, value] : row) columns.push_back(column), values.push_back(value);
    starts.push_back(static_cast<int>(columns.size()));
  }
  sample.hamiltonian = checked_hermitian<ComplexNumber>({starts, columns, values});
  return sample;
}

// Each end changes the logarithm of a decay by a few, out of the hundreds that it is, and the noise of twenty.
TEST(AnyBar, StepsAndEliminationAgreeWithTheStencilWithinTheEffectOfTheEnds) {
  for (const BarCase& each : bar_cases()) {
    const int length = amount(200, 4000) * each.key.size;
    const Bar bar(each.key, each.energy);
    bars::Transfer transfer(bar);
    const std::vector<double> expected = transfer.walk(length).logs;
    SparseBar sparse = bars::sparse_bar_of(as_matrix(bar, length, each.energy), each.energy);
    for (const bool must_eliminate : {false, true}) {
      sparse.has_vacancies = must_eliminate;
      ASSERT_EQ(bars::survey_of(sparse).takes_steps, !must_eliminate);
      const bars::BarExponents found = bars::exponents_of(sparse, {.count = 4, .has_kramers_pairs = bar.parts == 4});
      ASSERT_EQ(found.sorted().size(), 4);
      for (int i = 0; i < 4; ++i) EXPECT_NEAR(found.sorted()[i] * length, expected[i], 7) << describe(each.key);
    }
  }
}

TEST(AnyBar, EveryInstructionSetGivesTheSameExponents) {
  for (const Symmetry symmetry : {Symmetry::orthogonal, Symmetry::unitary}) {
    SparseBar bar = bars::sparse_bar_of(as_matrix(Bar({1, Distribution::box, 7, 18, 0, symmetry}, 0), 100, 0), 0);
    for (const bool must_eliminate : {false, true}) {
      bar.has_vacancies = must_eliminate;
      const std::vector<double> usual = bars::exponents_of(bar, {}).sorted();
      for (const std::int64_t target : hwy::SupportedAndGeneratedTargets()) {
        hwy::SetSupportedTargetsForTest(target);
        EXPECT_LT(deviation(bars::exponents_of(bar, {}).sorted(), usual), 1e-5) << hwy::TargetName(target);
        hwy::SetSupportedTargetsForTest(0);
      }
    }
  }
}

}  // namespace
}  // namespace mfss::testing
