// The check before a run: it passes a healthy GPU, catches a wrong one, and drops no more than it must.
#include <nlohmann/json.hpp>
#include <numeric>

#include "cuda/gpu_test.hpp"
#include "emulator/emulated_run.hpp"
#include "emulator/emulator.hpp"
#include "fit/analysis/fit_output.hpp"
#include "run/hardware/device_check.hpp"

namespace mfss::testing {
namespace {

struct CheckedModel {
  Symmetry symmetry;
  int dimension;
  std::vector<int> sizes_in_short_form;
};

class CheckOnAnA100 : public ::testing::TestWithParam<CheckedModel> {
 protected:
  void SetUp() override { emulator::settings().multiprocessors = 108; }
  void TearDown() override { emulator::settings() = {}; }

  static EngineSpec engine(int size, Solver solver = Solver::direct) {
    return {.solver = solver,
            .size = size,
            .gpu = cuda::survey().gpus.at(0),
            .model = built_in_model(GetParam().symmetry, GetParam().dimension)};
  }
};

TEST_P(CheckOnAnA100, PassesAHealthyGpuAtEverySize) {
  for (const Solver solver : {Solver::direct, Solver::filter}) {
    if (solver == Solver::filter && !engine(3).model->is_papers()) continue;
    std::vector<int> sizes = GetParam().sizes_in_short_form;
    if (amount(0, 1) == 1) {
      sizes.resize(size_of_check(engine(kMaxSize, solver)) - kMinSize + 1);
      std::iota(sizes.begin(), sizes.end(), kMinSize);
    }
    double closest = 0;
    for (const int size : sizes) {
      for (const Comparison& each : check_engine(engine(size, solver))) {
        EXPECT_TRUE(each.passed()) << each.name << " at L = " << size << ": " << each.deviation;
        closest = std::max(closest, each.deviation / each.tolerance);
      }
    }
    std::cout << sizes.size() << " sizes; the largest deviation is " << closest << " of its tolerance\n";
  }
}

TEST_P(CheckOnAnA100, CatchesAWrongKernel) {
  for (const char* kernel : {"factor: tiles", "factor: panels", "solve: forward strip", "basis: hamiltonian"}) {
    emulator::settings().wrong_kernel = kernel;
    EXPECT_THROW(require_agreement(engine(GetParam().dimension == 2 ? 8 : 3)), std::runtime_error) << kernel;
  }
}

// In two dimensions the states at L = 53 and 63 are so localised that their tails are noise.
INSTANTIATE_TEST_SUITE_P(
    EveryModel, CheckOnAnA100,
    ::testing::Values(CheckedModel{Symmetry::orthogonal, 2, {3, 53}}, CheckedModel{Symmetry::unitary, 2, {3, 63}},
                      CheckedModel{Symmetry::symplectic, 2, {3, 14}}, CheckedModel{Symmetry::orthogonal, 3, {3, 9}},
                      CheckedModel{Symmetry::unitary, 3, {3, 7}}, CheckedModel{Symmetry::symplectic, 3, {3, 6}},
                      CheckedModel{Symmetry::orthogonal, 4, {3, 5}}, CheckedModel{Symmetry::unitary, 4, {3, 4}},
                      CheckedModel{Symmetry::symplectic, 4, {3, 4}}),
    [](const auto& each) { return std::string(name_of(each.param.symmetry)) + std::to_string(each.param.dimension); });

TEST_F(Gpu, TheCheckCatchesAFaultInEachKernelThatOnlyLargeFrontsUse) {
  for (const char* kernel : {"factor: rows below", "solve: forward below", "solve: backward below"}) {
    emulator::settings().wrong_kernel = kernel;
    EXPECT_THROW(require_agreement({.solver = Solver::direct, .size = 15, .gpu = gpu}), std::runtime_error) << kernel;
  }
  emulator::settings() = {};
}

TEST_F(EmulatedRun, ASolverThatFailsOrLacksItsLibraryIsDroppedAlone) {
  write_campaign("[4, 6]", 2);
  for (const auto& [environment, left, message] :
       {std::tuple("MFSS_EMULATOR_MISSING_LIBRARY=1", "direct", "mfss: GPU 0 uses only the direct solver, since "),
        {"MFSS_EMULATOR_WRONG_KERNEL=chebyshev_resident", "direct", "warning: GPU 0 uses only the direct solver"},
        {"MFSS_EMULATOR_WRONG_KERNEL='factor: tiles'", "filter", "warning: GPU 0 uses only the filter"}}) {
    ASSERT_EQ(run("", std::string("--out healthy --device cuda --solver ") + left).status, 0);
    for (const std::string device : {"auto", "cuda"}) {
      const Outcome outcome = run(environment, "--out dropped --threads 2 --device " + device);
      ASSERT_EQ(outcome.status, 0) << outcome.err;
      EXPECT_PRED2(contains, outcome.err, message);
      EXPECT_EQ(moments("dropped"), moments("healthy")) << "the very bits of the GPU's " << left;
      std::filesystem::remove_all(space / "dropped");
    }
    std::filesystem::remove_all(space / "healthy");
  }
  const Outcome named = run("MFSS_EMULATOR_MISSING_LIBRARY=1", "--out no --device cuda --solver filter");
  EXPECT_EQ(named.status, 1);
  EXPECT_PRED2(contains, named.err, "cusolverDnCreate");
}

TEST_F(EmulatedRun, DevicesReportsOnEachSolver) {
  const Outcome outcome = space.wait(space.start("MFSS_EMULATOR_MISSING_LIBRARY=1 mfss_emulated devices --json"));
  EXPECT_EQ(outcome.status, 0);
  const Json gpu = Json::parse(outcome.out)["gpus"].at(0);
  EXPECT_EQ(gpu["uuid"], "00000000-0000-0000-0000-000000000000");
  EXPECT_EQ(gpu["solvers"]["direct"]["usable"], true);
  EXPECT_EQ(gpu["solvers"]["filter"]["usable"], false);
  EXPECT_PRED2(contains, gpu["solvers"]["filter"]["why_not"], "cusolverDnCreate");
}

}  // namespace
}  // namespace mfss::testing
