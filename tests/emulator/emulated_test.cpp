// What only the emulator can show: counts, limits, several devices, and devices that fail.
#include <iostream>
#include <nlohmann/json.hpp>

#include "cuda/chebyshev.hpp"
#include "cuda/gpu_test.hpp"
#include "cuda/kernel_tools.cuh"
#include "emulator/emulated_run.hpp"
#include "emulator/emulator.hpp"
#include "fit/analysis/fit_output.hpp"
#include "fit/analysis/fit_source.hpp"
#include "host/solve/filter.hpp"
#include "host/store/study.hpp"
#include "mfss/store.hpp"
#include "run/hardware/plan.hpp"
#include "support/reference.hpp"
#include "support/workspace.hpp"

namespace mfss::testing {
namespace {

double bytes_per_update(const cuda::Gpu& gpu, int size, std::size_t steps) {
  const auto backend = cuda::make_filter_backend(gpu, {.size = size}, 1, cuda::choose_kernel(gpu, size));
  const std::vector scales(steps, 0.1);
  request::Advance advance{0, scales, false};
  const std::uint64_t before = emulator::counters().global_bytes;
  backend->run(std::span(&advance, 1));
  const double bytes =
      static_cast<double>(emulator::counters().global_bytes - before) / static_cast<double>(steps * site_count(size));
  std::cout << bytes << " bytes a site update at L = " << size << "\n";
  return bytes;
}

TEST_F(Gpu, TheTiledKernelMovesAtMostSixteenBytesASiteUpdate) {
  const double bytes = bytes_per_update(gpu, 120, 4);
  EXPECT_LE(bytes, 16);
  EXPECT_NEAR(bytes, cuda::bytes_per_update(cuda::Chebyshev::tiled, 120, 4), 0.3);  // as the benchmark assumes
}

// 300 steps are one Lanczos step at this size.
TEST_F(Gpu, TheResidentKernelMovesUnderOneByteASiteUpdate) { EXPECT_LT(bytes_per_update(gpu, 20, 300), 1); }

TEST_F(Gpu, ABatchSharesItsLaunches) {
  const auto launches = [&](int samples) {
    const int size = 8;
    const auto backend = cuda::make_filter_backend(gpu, filter_shape(size), samples, cuda::Chebyshev::resident);
    std::vector<Eigenproblem> problems(samples);
    for (int i = 0; i < samples; ++i) problems[i] = problem(sample(size, 16.5, i));
    ListStream stream(problems, *backend);
    const std::uint64_t before = emulator::counters().launches;
    solve_filtered(*backend, stream);
    std::cout << emulator::counters().launches - before << " launches for " << samples << " states at L = " << size
              << "\n";
    return emulator::counters().launches - before;
  };
  EXPECT_LT(launches(4), 2 * launches(1));
}

void idle(int /*unused*/) {}

void half_wait(int /*unused*/) {
  if (cuda::threadIdx.x < 16) cuda::__syncthreads();
}

TEST_F(Gpu, TheEmulatorEnforcesTheLimitsOfADevice) {
  const cuda::Stream stream(0);
  EXPECT_NO_THROW(cuda::launch("", idle, {dim3(2), dim3(32, 32), 99 << 10}, stream, 0));
  EXPECT_THROW(cuda::launch("", idle, {dim3(1), dim3(33, 32)}, stream, 0), std::runtime_error);
  EXPECT_THROW(cuda::launch("", idle, {dim3(1, 65536), dim3(1)}, stream, 0), std::runtime_error);
  EXPECT_THROW(cuda::launch("", idle, {dim3(1), dim3(1), 100 << 10}, stream, 0), std::runtime_error);
  cuda::launch("", half_wait, {dim3(1), dim3(32)}, stream, 0);
  EXPECT_THROW(stream.wait(), std::runtime_error);
}

TEST_F(EmulatedRun, GivesTheCpusMomentsThroughTheResidentKernel) {
  write_campaign("[8, 9]", 3);
  expect_the_cpus_moments("", "--device cuda --solver filter");
}

TEST_F(EmulatedRun, GivesTheCpusMomentsThroughTheTiledKernel) {
  write_campaign("[8, 9]", amount(2, 3));
  expect_the_cpus_moments("MFSS_CUDA_KERNEL=tiled", "--device cuda --solver filter");
}

TEST_F(EmulatedRun, GivesTheCpusMomentsThroughTheDirectSolver) {
  write_campaign("[9, 12]", 2);
  expect_the_cpus_moments("", "--device cuda --solver direct");
}

TEST_F(EmulatedRun, ACampaignThroughTheDirectSolverGivesTheCpusTableAndFit) {
  space.write("c.toml",
              "[[grid]]\nsizes = [8, 12]\ndisorders = [10, 16.5, 23]\nsamples = " + std::to_string(amount(3, 30)) +
                  "\n[[fit]]\nlambda = 0.25\norders = [1, 1]\nno_irrelevant = true\nrefits = 0\n");
  ASSERT_EQ(run("", "--out gpu --device cuda --solver direct").status, 0);
  ASSERT_EQ(space.mfss("run c.toml --device cpu --out cpu").status, 0);
  const auto table = [&](const std::string& store) {
    std::vector<double> values;
    for (const fit::Block& block : Source({space / store}).table({.selection = {.lambda = 0.25}}).blocks)
      values.insert(values.end(), {block.values[0], block.errors[0]});
    return values;
  };
  EXPECT_LT(deviation(table("gpu"), table("cpu"), true), 1e-7);
  const auto critical_disorder = [&](const std::string& store) {
    for (const auto& file : std::filesystem::directory_iterator(space / store / "fits")) {
      if (file.path().extension() == ".json") return Json::parse(contents_of(file))["Wc"]["value"].get<double>();
    }
    return double{NAN};
  };
  EXPECT_NEAR(critical_disorder("gpu"), critical_disorder("cpu"), 1e-3);
}

TEST_F(EmulatedRun, WithAutoTheCoresThatFeedNoGpuComputeSamplesToo) {
  write_campaign("[6]", 400);
  const Outcome outcome = run("", "--out both --solver direct --threads 3");
  ASSERT_EQ(outcome.status, 0) << outcome.err;
  EXPECT_PRED2(contains, outcome.err, "1 thread(s) of the CPU compute samples too");
  ASSERT_EQ(space.mfss("run c.toml --device cpu --solver direct --out cpu").status, 0);
  const std::vector<double> both = moments("both");
  const std::vector<double> cpu = moments("cpu");
  EXPECT_LT(deviation(both, cpu, true), 1e-6);
  // The CPU's own samples have its very bits, and the GPU's do not.
  const std::size_t length = cpu.size() / 400;
  int same = 0;
  for (std::size_t at = 0; at < cpu.size(); at += length)
    same += std::ranges::equal(std::span(both).subspan(at, length), std::span(cpu).subspan(at, length)) ? 1 : 0;
  EXPECT_GT(same, 0);
  EXPECT_LT(same, 400);
}

// The emulator's filter is far slower than the CPU.
TEST_F(Gpu, ASizeWhoseFactorNoGpuHoldsGoesToTheCpuIfThatIsFaster) {
  const auto bytes = [&](Solver solver) { return engine_bytes({.solver = solver, .size = 36, .gpu = gpu}); };
  emulator::settings().memory = (bytes(Solver::direct) + bytes(Solver::filter)) / 2 / 17 * 20;
  ASSERT_LT(bytes(Solver::filter), bytes(Solver::direct));
  const std::map<SampleSize, std::uint64_t> samples{{{4}, 1}, {{36}, 1}};
  const Plan plan({.threads = 2}, {}, samples);
  EXPECT_TRUE(plan.of({4}).engine.gpu.has_value());
  EXPECT_FALSE(plan.of({36}).engine.gpu.has_value());
  EXPECT_EQ(plan.of({36}).engine.solver, Solver::direct);
  emulator::settings().memory = emulator::Settings().memory;
}

TEST_F(EmulatedRun, ASizeThatNoGpuHoldsGoesToTheCpuWithAutoAndIsRefusedWithCuda) {
  write_campaign("[4, 14]", 2);
  EXPECT_EQ(run("MFSS_EMULATOR_MEMORY=1500000", "--out no --solver direct --device cuda").status, 2);
  expect_the_cpus_moments("MFSS_EMULATOR_MEMORY=1500000", "--solver direct");
}

TEST_F(EmulatedRun, ChoosesItsSolverByATrial) {
  write_campaign("[6]", 2);
  expect_the_cpus_moments("", "--device cuda");
}

TEST_F(EmulatedRun, TwoDevicesAndAnotherOrderOfThreadsGiveTheSameBits) {
  write_campaign("[6]", 9);
  ASSERT_EQ(run("", "--out one --solver filter --device cuda").status, 0);
  ASSERT_EQ(
      run("MFSS_EMULATOR_DEVICES=3 MFSS_EMULATOR_SHUFFLE=5", "--out two --solver filter --device cuda:0,2").status, 0);
  EXPECT_EQ(moments("one"), moments("two"));
}

TEST_F(EmulatedRun, HalvesABatchThatTheMemoryWillNotHold) {
  write_campaign("[6]", 24);  // two batches of 12 would take 2.3 MB
  expect_the_cpus_moments("MFSS_EMULATOR_MEMORY=100000000 MFSS_EMULATOR_HIDDEN_MEMORY=99000000",
                          "--solver filter --device cuda");
}

TEST_F(EmulatedRun, ADeviceErrorEndsTheRunWithItsCauseAndKeepsWhatWasFinished) {
  write_campaign("[4]", 400);
  const Outcome outcome = run("MFSS_EMULATOR_FAIL_AFTER=40", "--out gpu --solver filter --device cuda");
  EXPECT_EQ(outcome.status, 1);
  EXPECT_PRED2(contains, outcome.err, "cudaErrorECCUncorrectable");
  const Store store(space / "gpu", true);
  EXPECT_TRUE(store.damaged().empty());
  EXPECT_GT(store.samples().at({4, 16.5}).size(), 0U);
  expect_the_cpus_moments("", "--solver filter");
}

TEST_F(EmulatedRun, AnUnusableGpuIsAnErrorWithCudaAndAWarningWithAuto) {
  write_campaign("[6]", 2);
  ASSERT_EQ(space.mfss("run c.toml --device cpu --out cpu").status, 0);
  for (const auto& [environment, cause] :
       {std::pair("MFSS_EMULATOR_WRONG_COPIES=1", "disagrees with the CPU"),
        {"MFSS_EMULATOR_MISSING_LIBRARY=1 MFSS_EMULATOR_WRONG_KERNEL='factor: tiles'", "disagrees with the CPU"},
        {"MFSS_EMULATOR_DEVICES=0 MFSS_EMULATOR_DRIVER=11040", "is for CUDA 11.4"}}) {
    const Outcome refused = run(environment, "--out gpu --device cuda");
    EXPECT_NE(refused.status, 0);
    EXPECT_PRED2(contains, refused.err, cause);
    EXPECT_TRUE(space.sample_files("gpu").empty());
    const Outcome warned = run(environment, "--out auto");
    ASSERT_EQ(warned.status, 0) << warned.err;
    EXPECT_PRED2(contains, warned.err, "warning: ");
    EXPECT_PRED2(contains, warned.err, cause);
    EXPECT_EQ(moments("auto"), moments("cpu"));
    std::filesystem::remove_all(space / "auto");
  }
}

TEST_F(EmulatedRun, WithoutADeviceAutoSaysWhyAndCudaIsAnError) {
  write_campaign("[4]", 2);
  EXPECT_PRED2(contains, run("MFSS_EMULATOR_DEVICES=0", "--out a").err,
               "using the CPU, since there is no NVIDIA driver");
  const Outcome outcome = run("MFSS_EMULATOR_DEVICES=0", "--out b --device cuda");
  EXPECT_EQ(outcome.status, 2);
  EXPECT_PRED2(contains, outcome.err, "no NVIDIA driver");
  EXPECT_PRED2(contains, run("", "--out b --device cuda:1").err, "not there");
}

}  // namespace
}  // namespace mfss::testing
