// The other models on a GPU, against the CPU, which is itself held to dense diagonalisation.
#include <utility>

#include "gpu_test.hpp"
#include "host/cpu/moments_kernel.hpp"
#include "host/model/built_in.hpp"
#include "run/hardware/records.hpp"
#include "support/reference.hpp"

namespace mfss::testing {
namespace {

void expect_the_cpus_states(const cuda::Gpu& gpu, Symmetry symmetry, int dimension, int size, int states, int samples) {
  std::vector<Eigenproblem> problems;
  SampleKey key{.size = size, .disorder = 8, .symmetry = symmetry, .dimension = dimension};
  for (; std::cmp_less(key.index, samples); ++key.index)
    problems.push_back(problem_of(study_of(key, 1).model->draw(key), 1));
  EngineSpec spec = engine_for(study_of(key, 1, states), {size});
  const std::unique_ptr<Engine> on_cpu = make_engine(spec);
  spec.gpu = gpu;
  spec.slots = 2;
  const std::unique_ptr<Engine> on_gpu = make_engine(spec);
  ListStream expected(problems, on_cpu->states());
  ListStream found(problems, on_gpu->states());
  on_cpu->solve(expected);
  on_gpu->solve(found);

  SCOPED_TRACE(describe(key));
  const std::size_t cells = cells_of(size, dimension);
  for (int i = 0; i < samples; ++i) {
    ASSERT_EQ(found.answers[i].states.size(), static_cast<std::size_t>(states));
    EXPECT_LE(found.answers[i].solution.solves, 2 * expected.answers[i].solution.solves);
    for (int state = 0; state < states; ++state) {
      EXPECT_NEAR(found.answers[i].solution.levels[state].energy, expected.answers[i].solution.levels[state].energy,
                  1e-10);
      EXPECT_LT(deviation(intensities_of(found.answers[i].states[state], cells),
                          intensities_of(expected.answers[i].states[state], cells)),
                1e-6);
    }
  }
  const MomentPlan plan(size, {0, 1, 2}, dimension, {1});
  const Moments moments = on_gpu->states().moments(std::array{0}, plan).at(0);
  const Moments plain =
      cpu::box_moments(intensities_of(on_gpu->states().amplitudes(0, 0), cells), plan, Values::intensity);
  EXPECT_LT(deviation(moments.r, plain.r, true), 1e-12);
  EXPECT_LT(deviation(moments.s, plain.s, true), 1e-12);
  EXPECT_EQ(moments.histograms, plain.histograms);
}

TEST_F(Gpu, EveryModelGivesTheCpusStatesAndMoments) {
  for (const Symmetry symmetry : all_symmetries()) {
    for (const auto& [dimension, size] : {std::pair(2, 12), {3, 4}, {4, 4}})
      expect_the_cpus_states(gpu, symmetry, dimension, size, 1, dimension == 4 ? 1 : 3);
  }
}

TEST_F(Gpu, SeveralKramersPairsSurviveRestarts) { expect_the_cpus_states(gpu, Symmetry::symplectic, 2, 10, 8, 1); }

// The last lattice is so small that the basis holds all of it.
TEST_F(Gpu, ABlockGivesTheCpusStates) {
  expect_the_cpus_states(gpu, Symmetry::orthogonal, 3, 7, 16, 3);
  expect_the_cpus_states(gpu, Symmetry::unitary, 2, 15, 9, 1);
  expect_the_cpus_states(gpu, Symmetry::symplectic, 2, 5, 9, 1);
}

}  // namespace
}  // namespace mfss::testing
