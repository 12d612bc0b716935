// The GPU's direct solver against dense diagonalisation and plain loops.
#include <complex>

#include "cuda/batch_factor.hpp"
#include "cuda/batch_vectors.hpp"
#include "cuda/direct_solver.hpp"
#include "gpu_test.hpp"
#include "run/hardware/device_check.hpp"
#include "support/reference.hpp"
#include "support/workspace.hpp"

namespace mfss::testing {
namespace {

std::vector<ListStream::Answer> solved(const cuda::Gpu& gpu, const std::vector<Eigenproblem>& problems, int slots,
                                       int states = 1) {
  const auto backend = cuda::make_batch_backend(gpu, direct_shape(lattice_of(problems[0]).size, states), slots);
  ListStream stream(problems, *backend);
  solve_in_batches(*backend, stream);
  return stream.answers;
}

void expect_nearest(const cuda::Gpu& gpu, const std::vector<Eigenproblem>& problems, int slots, int states = 1) {
  const std::vector<ListStream::Answer> answers = solved(gpu, problems, slots, states);
  for (std::size_t i = 0; i < problems.size(); ++i) EXPECT_EQ(fault_of(problems[i], answers[i], states), "") << i;
}

TEST_F(Gpu, TheDirectSolverFindsTheNearestStateOfEachSampleOfABatch) {
  for (const int size : {3, 4, 7, 8})
    expect_nearest(gpu, varied_problems(size, amount(7, 100), {Distribution::box, Distribution::cauchy}), 4);
}

TEST_F(Gpu, TheDirectSolverFindsSeveralStatesAcrossRestarts) {
  expect_nearest(gpu, {problem(sample(6, 16.5)), problem(sample(6, 6), -1)}, 2, 8);
}

TEST_F(Gpu, TheDirectSolverCopesWithATargetOnALevelOrFarOutsideTheSpectrum) {
  const Hamiltonian hamiltonian = sample(6, 16.5);
  expect_nearest(
      gpu,
      {problem(hamiltonian, dense_levels(hamiltonian, 0.5)[0]), problem(hamiltonian, -13), problem(sample(6, 0.3), 9)},
      3);
}

TEST_F(Gpu, TheDirectSolverCopesWithPivotsThatAreZero) {
  Hamiltonian hamiltonian = sample(8, 16.5);
  for (std::size_t site = 0; site < hamiltonian.potential.size(); site += 7) hamiltonian.potential[site] = 0;
  expect_nearest(gpu, {problem(hamiltonian)}, 1);
}

TEST_F(Gpu, TheFactorisationCountsTheEigenvaluesBelowEachShift) {
  const Hamiltonian hamiltonian = sample(8, 10);
  std::vector<step::Factorise> batch{{2, hamiltonian.potential, 0, 1.5}, {0, hamiltonian.potential, 0, -4}};
  cuda::make_batch_backend(gpu, direct_shape(8), 3)->run(batch, [] { return false; });
  for (const step::Factorise& each : batch)
    EXPECT_EQ(each.result.below,
              std::ranges::count_if(dense_levels(hamiltonian, 0), [&](double e) { return e < each.shift; }));
}

// At L = 15 the last front needs the kernels for the rows below a panel, also for a block of states.
TEST_F(Gpu, LargeFrontsAgreeWithTheCpu) {
  if (gpu.multiprocessors == 1) GTEST_SKIP() << "the emulator's own tests count these launches";
  for (const Comparison& result : check_engine({.solver = Solver::direct, .size = 15, .states = kBlock, .gpu = gpu}))
    EXPECT_TRUE(result.passed()) << result.name;
}

TEST_F(Gpu, ABatchGivesTheBitsOfItsSamplesOneByOne) {
  for (const auto& [size, count] : {std::pair(7, 5), {8, 5}, {15, 2}, {16, amount(0, 3)}}) {
    if (count == 0) continue;
    std::vector<Eigenproblem> problems(count);
    for (int i = 0; i < count; ++i) problems[i] = problem(sample(size, 16.5, i), i == 2 ? -13.0 : 0.0);  // one is slow
    const std::vector<ListStream::Answer> together = solved(gpu, problems, 3);
    const std::vector<ListStream::Answer> alone = solved(gpu, problems, 1);
    for (int i = 0; i < count; ++i) {
      ASSERT_TRUE(alone[i].solution.converged);
      EXPECT_LT(residual_of(lattice_of(problems[i]), alone[i].states[0], alone[i].solution.levels[0].energy), 1e-10);
      EXPECT_TRUE(together[i].states == alone[i].states) << "L = " << size << ", sample " << i;
      EXPECT_EQ(together[i].solution.solves, alone[i].solution.solves);
    }
  }
}

/// A GPU's backend that notes each factorisation.
struct Watched final : BatchBackend {
  Watched(const cuda::Gpu& gpu, int size, int count) : real(cuda::make_batch_backend(gpu, direct_shape(size), count)) {}

  [[nodiscard]] int slots() const override { return real->slots(); }
  [[nodiscard]] SlotShape shape() const override { return real->shape(); }
  void run(std::span<step::Factorise> batch, const std::function<bool()>& cancelled) override {
    factorisations.insert(factorisations.end(), batch.begin(), batch.end());
    real->run(batch, cancelled);
  }
  void run(std::span<step::Expand> batch) override { real->run(batch); }
  void run(std::span<step::Evaluate> batch) override { real->run(batch); }
  void run(std::span<step::Restart> batch) override { real->run(batch); }

  std::unique_ptr<cuda::GpuBatchBackend> real;
  std::vector<step::Factorise> factorisations;
};

// With weak disorder the levels lie in narrow clusters, and the target 2.45 is in a gap between two.
TEST_F(Gpu, ASlowSampleMovesItsShiftAndDoesNotHoldUpTheRest) {
  Watched backend(gpu, 6, 2);
  ListStream stream({problem(sample(6, 0.01), 2.45), problem(sample(6, 16.5, 1)), problem(sample(6, 16.5, 2))},
                    *backend.real);
  solve_in_batches(backend, stream);
  for (std::size_t i = 0; i < 3; ++i) EXPECT_EQ(fault_of(stream.problems[i], stream.answers[i]), "");
  ASSERT_GE(backend.factorisations.size(), 4U);
  EXPECT_TRUE(backend.factorisations[2].new_sample && backend.factorisations[2].slot == 1);
  EXPECT_FALSE(backend.factorisations[3].new_sample);
  EXPECT_TRUE(
      std::ranges::any_of(backend.factorisations, [](const auto& each) { return std::abs(each.shift - 2) < 0.1; }));
}

using Number = cuda::Complex<double>;

/// A random phase on each bond.
std::vector<Number> random_hops(const HoppingPattern& pattern, unsigned seed) {
  std::vector<Number> hops;
  for (int site = 0; site < pattern.sites(); ++site) {
    for (int entry = pattern.starts[site]; entry < pattern.starts[site + 1]; ++entry) {
      const int other = pattern.columns[entry];
      const double phase = 3 * start_amplitude(seed, std::min(site, other) * pattern.sites() + std::max(site, other));
      hops.push_back({std::cos(phase), site < other ? std::sin(phase) : -std::sin(phase)});
    }
  }
  return hops;
}

TEST_F(Gpu, TheKernelsSolveAComplexHamiltonianWithHopsOfItsOwn) {
  constexpr double kShift = -15;  // no pivot is small, so single precision shows its best
  for (const int size : {6, 15}) {
    const HoppingPattern pattern = cubic_hopping(size);
    const std::vector<double> potential = sample(size, 16.5).potential;
    const std::vector<Number> hops = random_hops(pattern, 1);
    const cuda::Stream stream(gpu.number);
    cuda::BatchVectors<Number> vectors(pattern, true, 2, 3, stream);
    cuda::BatchFactor<cuda::Complex<float>> factor(cuda::cubic_plan(size), 2, stream);
    vectors.load_potential(1, potential);
    vectors.load_hops(1, hops);
    vectors.load_hops(0, random_hops(pattern, 2));
    vectors.begin_sample(1);
    vectors.start(0, 5);
    vectors.run();
    EXPECT_EQ(factor.factorise({{1, kShift}}, vectors.matrices(), [] { return false; }), std::vector{0U});
    factor.solve({{1, 1}}, vectors.of_all_slots(0), vectors.of_all_slots(1));
    vectors.begin_sample(1);
    vectors.multiply(2, 1, kShift);
    const int place = vectors.overlaps(2, 1, 1);
    const Number overlap = vectors.finish()[place];

    const auto standard = [](Number z) { return std::complex(z.re, z.im); };
    const std::vector<Number> x = stream.download(vectors.vector(1, 1), pattern.sites());
    double worst = 0;
    std::complex<double> expected_overlap;
    for (int site = 0; site < pattern.sites(); ++site) {
      std::complex<double> product = (potential[site] - kShift) * standard(x[site]);
      for (int entry = pattern.starts[site]; entry < pattern.starts[site + 1]; ++entry)
        product += standard(hops[entry]) * standard(x[pattern.columns[entry]]);
      worst = std::max(worst, std::abs(product - start_amplitude(5, site)));
      expected_overlap += std::conj(standard(x[site])) * product;
    }
    EXPECT_LT(worst, 1e-5) << size;
    EXPECT_LT(std::abs(standard(overlap) / expected_overlap - 1.0), 1e-12) << size;
  }
}

TEST_F(Gpu, AnUploadedArrayMayBeChangedAtOnceAndBeLargerThanThePinnedBuffer) {
  const cuda::Stream stream(gpu.number);
  const std::size_t count = 5'000'000;
  const cuda::DeviceMemory memory((count + 1) * sizeof(double));
  std::vector<double> values(count, 1);
  values.back() = 2;
  stream.upload<double>(values, memory.as<double>());
  values.assign(1, 3);
  stream.upload<double>(values, memory.as<double>() + count);
  values[0] = 4;
  const std::vector<double> back = stream.download(memory.as<double>(), count + 1);
  EXPECT_EQ((std::vector{back[0], back[count - 2], back[count - 1], back[count]}), (std::vector<double>{1, 1, 2, 3}));
}

}  // namespace
}  // namespace mfss::testing
