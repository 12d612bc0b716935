#include <gtest/gtest.h>
#include <hwy/highway.h>

#include <algorithm>
#include <cmath>
#include <iostream>
#include <numeric>

#include "fit/analysis/fit_source.hpp"
#include "host/cpu/sparse_backend.hpp"
#include "run/jobs/run.hpp"
#include "run/work/single_state.hpp"
#include "support/reference.hpp"
#include "support/workspace.hpp"

namespace mfss::testing {
namespace {

using Factor = cpu::SparseFactor<double>;

ListStream solved_with(Factor& factor, const std::vector<Eigenproblem>& problems, int states = 1) {
  const int size = lattice_of(problems[0]).size;
  cpu::SparseBackend<double> backend(factor, size * size * size, direct_shape(size, states));
  ListStream stream(problems, backend);
  solve_in_batches(backend, stream);
  return stream;
}

void expect_nearest(const std::vector<Eigenproblem>& problems, int states = 1) {
  const ListStream stream =
      solved_with(*cpu::make_cubic_factor(lattice_of(problems[0]).size, Precision::single, 1), problems, states);
  for (std::size_t i = 0; i < problems.size(); ++i)
    EXPECT_EQ(fault_of(stream.problems[i], stream.answers[i], states), "");
}

std::vector<double> solved(const Hamiltonian& hamiltonian, Precision precision, int threads,
                           std::optional<cpu::Compression> compression = {}) {
  const auto factor = cpu::make_cubic_factor(hamiltonian.size, precision, threads, compression);
  factor->factorise(hamiltonian.potential, {}, 0, [] { return false; });
  std::vector<double> x = rough_state(hamiltonian.size);
  factor->solve(x);
  return x;
}

TEST(Multifrontal, SolvesTheSystemForEveryInstructionSet) {
  for (const std::int64_t target : hwy::SupportedAndGeneratedTargets()) {
    hwy::SetSupportedTargetsForTest(target);
    for (const int size : {3, 4, 7, 10, 17}) {
      Hamiltonian hamiltonian = sample(size, 16.5);
      EXPECT_LT(
          deviation(multiply(hamiltonian, solved(hamiltonian, Precision::double_precision, 1)), rough_state(size)),
          1e-8)
          << hwy::TargetName(target);
      for (double& energy : hamiltonian.potential)
        energy += 13;  // no small pivots, so that single precision shows its best
      EXPECT_LT(deviation(multiply(hamiltonian, solved(hamiltonian, Precision::single, 1)), rough_state(size)), 1e-5)
          << hwy::TargetName(target);
    }
    hwy::SetSupportedTargetsForTest(0);
  }
}

// Without small pivots the error of a solve is within that of the tiles. An error that did not follow the tolerance
// would mean that nothing is compressed.
TEST(Multifrontal, CompressionChangesTheSolutionInProportionToItsTolerance) {
  for (const std::int64_t target : hwy::SupportedAndGeneratedTargets()) {
    hwy::SetSupportedTargetsForTest(target);
    for (const int size : {21, 22}) {  // ranks are whole vectors, so smaller lattices have no tile that gains
      Hamiltonian hamiltonian = sample(size, 2);
      for (double& energy : hamiltonian.potential) energy += 7;
      const auto error = [&](float tolerance) {
        const std::vector<double> x = solved(hamiltonian, Precision::single, 1, {{20, 200, tolerance}});
        return deviation(multiply(hamiltonian, x), rough_state(size));
      };
      const double coarse = error(1e-2F);
      const double fine = error(1e-4F);
      EXPECT_LT(coarse, 1e-2) << hwy::TargetName(target);
      EXPECT_LT(fine, coarse / 10) << hwy::TargetName(target);
    }
    hwy::SetSupportedTargetsForTest(0);
  }
}

// The tolerance is as large, beside the levels' spacing, as it ever is for a large lattice.
TEST(Direct, ACompressedFactorLeadsToTheStateThatAFactorInDoublePrecisionFinds) {
  constexpr int kSize = 24;
  std::vector<Eigenproblem> problems;
  for (const double disorder : {3.0, 10.0, 16.5, 25.0, 40.0}) {
    for (int index = 0; index < amount(2, 200); ++index) problems.push_back(problem(sample(kSize, disorder, index)));
  }
  const ListStream expected = solved_with(*cpu::make_cubic_factor(kSize, Precision::double_precision, 1), problems);
  for (const int root_that_saves_memory : {0, INT_MAX}) {
    const cpu::Compression compression{64, 500, 36.0F / kSize / kSize, root_that_saves_memory};
    const ListStream found = solved_with(*cpu::make_cubic_factor(kSize, Precision::single, 1, compression), problems);
    for (std::size_t i = 0; i < problems.size(); ++i) {
      ASSERT_TRUE(found.answers[i].solution.converged) << i;
      EXPECT_NEAR(found.answers[i].solution.levels.at(0).energy, expected.answers[i].solution.levels.at(0).energy,
                  1e-11)
          << i;
    }
  }
}

TEST(Multifrontal, GivesTheSameBitsOnSeveralThreads) {
  EXPECT_EQ(solved(sample(26, 16.5), Precision::single, 1), solved(sample(26, 16.5), Precision::single, 3));
  const cpu::Compression compression{64, 500, 0.01F};
  EXPECT_EQ(solved(sample(26, 16.5), Precision::single, 1, compression),
            solved(sample(26, 16.5), Precision::single, 3, compression));
}

TEST(Multifrontal, CountsTheEigenvaluesBelowTheShift) {
  const Hamiltonian hamiltonian = sample(8, 10);
  const auto below = cpu::make_cubic_factor(8, Precision::single, 1)
                         ->factorise(hamiltonian.potential, {}, 1.5, [] { return false; })
                         .below;
  EXPECT_EQ(below, std::ranges::count_if(dense_levels(hamiltonian, 0), [](double level) { return level < 1.5; }));
}

TEST(Direct, FindsTheStateThatDenseDiagonalisationFindsNearest) {
  for (int size = 3; size <= 12; ++size) {
    expect_nearest(varied_problems(size, amount(size <= 8 ? 35 : 3, 200),
                                   {Distribution::box, Distribution::gaussian, Distribution::cauchy}));
  }
}

TEST(Direct, CopesWithATargetOnALevelBetweenTwoOrOutsideTheSpectrum) {
  for (std::uint64_t index = 0; index < 5; ++index) {
    const Hamiltonian hamiltonian = sample(7, 16.5, index);
    const std::vector<double> levels = dense_levels(hamiltonian, 0.5);
    const double middle = (levels[0] + levels[1]) / 2;
    std::vector<Eigenproblem> problems;
    for (const double target :
         {levels[0], levels[0] + 1e-12, middle - 1e-9, middle + 1e-9, levels.back(), -13.0, 1e300})
      problems.push_back(problem(hamiltonian, target));
    expect_nearest(problems);
  }
}

TEST(Direct, CopesWithPivotsThatAreTinyOrZero) {
  for (const double tiny : {0.0, 1e-9, -1e-30}) {
    Hamiltonian hamiltonian = sample(8, 16.5);
    for (std::size_t site = 0; site < hamiltonian.potential.size(); site += 7) hamiltonian.potential[site] = tiny;
    expect_nearest({problem(hamiltonian)});
  }
}

/// Its first factor is that of another sample.
struct SpoiltOnce final : Factor {
  [[nodiscard]] Precision precision() const override { return real->precision(); }
  Factorised factorise(std::span<const double> potential, std::span<const double> hops, double shift,
                       const std::function<bool()>& cancelled) override {
    const std::vector<double> other = sample(8, 16.5, 99).potential;
    return {real->factorise(++factorisations == 1 ? other : potential, hops, shift, cancelled).done};
  }
  void solve(std::span<double> x) override { real->solve(x); }
  void solve_panel(double* x) override { real->solve_panel(x); }

  std::unique_ptr<Factor> real = cpu::make_cubic_factor(8, Precision::single, 1);
  int factorisations = 0;
};

TEST(Direct, RenewsAFactorThatLeadsNowhere) {
  SpoiltOnce factor;
  const ListStream stream = solved_with(factor, {problem(sample(8, 16.5))});
  EXPECT_EQ(fault_of(stream.problems[0], stream.answers[0]), "");
  EXPECT_EQ(factor.factorisations, 2);
}

TEST(Direct, FindsSeveralNearestStatesInOrder) {
  for (const int states : {2, 8, 24}) {
    for (const int size : {3, 8})
      expect_nearest({problem(sample(size, 16.5), 0), problem(sample(size, 6), -1),
                      problem(sample(size, 3, 0, Distribution::cauchy), 2)},
                     states);
  }
}

TEST(Solvers, TogetherTheyCopeWithAnyDisorder) {
  for (const int size : {6, 7}) {
    for (const double disorder : {1e-4, 1e-2, 0.3, 1e3, 1e6}) {
      for (const double target : {0.0, 2.3, 9.0}) {
        const State state = compute_state({1, Distribution::box, size, disorder}, target, {.device = "cpu"});
        EXPECT_EQ(fault_of(problem({size, state.potential}, target),
                           {{.converged = true, .levels = {{state.energy}}}, {state.psi}}),
                  "")
            << disorder;
      }
    }
  }
}

/// The energy of each sample, in the order of the index, from a campaign with this solver.
std::vector<double> energies(int size, int samples, Solver solver) {
  const Workspace space;
  Campaign campaign;
  campaign.samples[{size, 16.5}] = samples;
  run(campaign, {.out = space / "s", .hardware = {.device = "cpu", .solver = solver}});
  std::vector<double> found;
  Store(space / "s").read_records({size}, [&](const SampleRecord& record) {
    EXPECT_LE(record.residuals[0], 1e-10);
    found.push_back(record.energies[0]);
  });
  return found;
}

TEST(Solvers, AgreeOnLatticesTooLargeToDiagonalise) {
  for (const auto& [size, samples] : {std::pair(20, amount(12, 500)), {40, amount(0, 50)}, {60, amount(0, 5)}}) {
    if (samples == 0) continue;
    EXPECT_LT(deviation(energies(size, samples, Solver::direct), energies(size, samples, Solver::filter), true), 1e-11)
        << size;
  }
}

TEST(Solvers, WithEightStatesASampleTheStatedErrorIsTheScatterBetweenRuns) {
  constexpr int kRuns = 50;
  const Workspace space;
  std::vector<double> values;
  double stated = 0;
  for (int seed = 1; seed <= kRuns; ++seed) {
    const std::string name = std::to_string(seed);
    run(parse_campaign("seed = " + name +
                           "\nmeasure.states = 8\n[[grid]]\nsizes = [8]\ndisorders = [16.5]\nsamples = " +
                           std::to_string(amount(15, 100)),
                       ""),
        {.out = space / name, .hardware = {.device = "cpu"}});
    const fit::Block block = Source({space / name}).table({.selection = {.lambda = 0.25}}).blocks.at(0);
    values.push_back(block.values[0]);
    stated += block.errors[0] * block.errors[0] / kRuns;
  }
  const double mean = std::accumulate(values.begin(), values.end(), 0.0) / kRuns;
  double scatter = 0;
  for (const double value : values) scatter += (value - mean) * (value - mean) / (kRuns - 1);
  std::cout << "scatter " << std::sqrt(scatter) << ", stated error " << std::sqrt(stated) << "\n";
  EXPECT_NEAR(std::sqrt(scatter / stated), 1, 3 / std::sqrt(2 * kRuns));
}

}  // namespace
}  // namespace mfss::testing
