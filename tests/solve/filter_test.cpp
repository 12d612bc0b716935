#include <gtest/gtest.h>

#include <cmath>

#include "host/cpu/filter_backend.hpp"
#include "host/solve/filter.hpp"
#include "host/solve/polynomial.hpp"
#include "support/reference.hpp"
#include "support/workspace.hpp"

namespace mfss::testing {
namespace {

std::vector<ListStream::Answer> solve(const std::vector<Eigenproblem>& problems, SlotShape shape) {
  cpu::CpuFilterBackend backend(shape);
  ListStream stream(problems, backend);
  solve_filtered(backend, stream);
  return stream.answers;
}

void expect_filter_finds_nearest(const std::vector<Eigenproblem>& problems, int states = 1) {
  const auto answers = solve(problems, filter_shape(lattice_of(problems[0]).size, states));
  for (std::size_t i = 0; i < problems.size(); ++i) EXPECT_EQ(fault_of(problems[i], answers[i], states), "") << i;
}

double evaluate(const std::vector<double>& scales, double x) {
  double before = 0;
  double value = 1;
  for (const double scale : scales) before = std::exchange(value, scale * x * value - before);
  return value;
}

TEST(Polynomial, ChebyshevScalesGiveTheCosine) {
  EXPECT_NEAR(evaluate(chebyshev_scales(4, 37), 1.1), std::cos(37 * std::acos(1.1 / 4)), 1e-13);
}

TEST(Polynomial, TheWindowFilterIsOneAtZeroAndDampsByItsDepthOutside) {
  const WindowFilter filter(10, 0.1, 20);
  const std::vector<double> scales = filter.scales();
  EXPECT_NEAR(filter.sign() * evaluate(scales, 0), 1, 1e-10);
  EXPECT_NEAR(filter.distance_at(filter.sign() * evaluate(scales, -0.04)), 0.04, 1e-10);
  for (int i = 1; i <= 100; ++i) EXPECT_LT(std::abs(evaluate(scales, 0.1 * i)), 2.01 * std::exp(-20));
}

TEST(Filter, FindsTheStateThatDenseDiagonalisationFindsNearest) {
  for (int size = 3; size <= 12; ++size) {
    expect_filter_finds_nearest(
        varied_problems(size, amount(size <= 8 ? 35 : 3, 200), {Distribution::box, Distribution::gaussian}));
  }
}

TEST(Filter, CopesWithVeryWeakAndVeryStrongDisorder) {
  for (const int size : {6, 7}) {
    for (const double disorder : {0.02, 0.3, 1e3, 1e6})
      expect_filter_finds_nearest({problem(sample(size, disorder), 0), problem(sample(size, disorder, 1), 2.3)});
  }
}

TEST(Filter, CopesWithATargetOnALevelBetweenTwoOrOutsideTheSpectrum) {
  for (std::uint64_t index = 0; index < 5; ++index) {
    const Hamiltonian hamiltonian = sample(7, 16.5, index);
    const std::vector<double> levels = dense_levels(hamiltonian, 0.5);
    const double middle = (levels[0] + levels[1]) / 2;
    std::vector<Eigenproblem> problems;
    for (const double target : {levels[0], middle - 1e-9, middle + 1e-9, levels.back(), 11.0, -13.0, 50.0, -1e300})
      problems.push_back(problem(hamiltonian, target));
    expect_filter_finds_nearest(problems);
  }
}

TEST(Filter, FindsSeveralNearestStatesInOrder) {
  expect_filter_finds_nearest({problem(sample(8, 16.5), 0), problem(sample(8, 6), -1), problem(sample(8, 30), 40)}, 6);
}

TEST(Filter, TakesAtMost3Point2ProductsPerSiteAtSizeTwenty) {
  double products = 0;
  for (const auto& answer :
       solve({problem(sample(20, 16.5, 0)), problem(sample(20, 16.5, 1)), problem(sample(20, 16.5, 2))},
             filter_shape(20))) {
    EXPECT_TRUE(answer.solution.converged);
    products += static_cast<double>(answer.solution.products) / 3;
  }
  EXPECT_LT(products, 3.2 * 8000);
}

TEST(Filter, ReportsALimitAsNotConverged) {
  const auto answers = solve({problem(sample(6, 1e-6))}, {.size = 6, .basis = 2});
  EXPECT_FALSE(answers[0].solution.converged);
  EXPECT_GT(answers[0].solution.products, 0U);
  EXPECT_TRUE(answers[0].states.empty());
}

}  // namespace
}  // namespace mfss::testing
