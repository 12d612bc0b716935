// The counts that stand in for times, and the order of a stream's work.
#include <iostream>

#include "cuda/factor_plan.hpp"
#include "cuda/gpu_test.hpp"
#include "cuda/kernel_tools.cuh"
#include "emulator/emulator.hpp"
#include "host/cpu/sparse_backend.hpp"
#include "replay.hpp"
#include "run/hardware/device_check.hpp"
#include "run/hardware/size_planner.hpp"

namespace mfss::testing {
namespace {

// At L = 15 the last front is large, so every kernel has work.
TEST_F(Gpu, EveryKernelOfTheDirectSolverDoesTheFlopsAndBytesThatItDeclares) {
  const auto backend = cuda::make_batch_backend(gpu, direct_shape(15), 1);
  emulator::take_kernel_records();
  bench::solve_samples(*backend, *backend, 1);
  static_cast<void>(check_engine({.solver = Solver::direct, .size = 15, .states = kBlock, .gpu = gpu}));
  const auto records = emulator::take_kernel_records();
  EXPECT_EQ(records.size(), 31U);
  for (const auto& [name, record] : records) {
    std::cout << name << ": declared " << record.declared.flops << " flops and " << record.declared.bytes
              << " bytes, counted " << record.counted.flops << " and " << record.counted.bytes << "\n";
    EXPECT_GT(record.counted.bytes, 0) << name;
    EXPECT_NEAR(record.declared.flops, record.counted.flops, 0.01 * record.counted.flops) << name;
    EXPECT_NEAR(record.declared.bytes, record.counted.bytes, 0.01 * record.counted.bytes) << name;
  }
}

TEST_F(Gpu, AReplayedBatchHasTheLaunchesOfAnExecutedOne) {
  const auto backend = cuda::make_batch_backend(gpu, direct_shape(6), 3);
  emulator::take_kernel_records();
  const std::vector<bench::SolvedSample> samples = bench::solve_samples(*backend, *backend, 7);
  const auto executed = emulator::take_kernel_records();
  bench::replay(gpu, 6, 3, samples, 7);
  const auto replayed = emulator::take_kernel_records();
  ASSERT_EQ(replayed.size(), executed.size());
  for (const auto& [name, record] : executed) {
    EXPECT_EQ(replayed.at(name).launches, record.launches) << name;
    EXPECT_EQ(replayed.at(name).seconds, record.seconds) << name;
    EXPECT_EQ(replayed.at(name).counted.bytes, 0) << name;
  }
}

TEST_F(Gpu, ALargeBatchWaitsLessThanOnceAState) {
  const auto factor = cpu::make_cubic_factor(8, Precision::single, 1);
  cpu::SparseBackend<double> on_cpu(*factor, 512, direct_shape(8));
  const std::vector<bench::SolvedSample> samples = bench::solve_samples(on_cpu, on_cpu, 20);
  EXPECT_LT(bench::replay(gpu, 8, 200, samples, 600).host_waits, 600U);
}

TEST(Model, IsTheFormulaOfTheManual) {
  EXPECT_DOUBLE_EQ(cuda::modelled_time({13.6e9, 1e6}, 1000).seconds, 4e-6 + 1e-3);
  EXPECT_DOUBLE_EQ(cuda::modelled_time({1e6, 1.4e9}, 54).seconds, 4e-6 + 4e-3);
  const cuda::ModelledTime many_chains = cuda::modelled_time({13.6e9, 1e6, 432 * 3e-3, 1e-5}, 1e6);
  EXPECT_DOUBLE_EQ(many_chains.seconds, 4e-6 + 1e-3 + 3e-3);
  EXPECT_DOUBLE_EQ(many_chains.least_seconds, 4e-6 + 3e-3);
  EXPECT_DOUBLE_EQ(cuda::modelled_time({0, 0, 3e-5, 2e-5}, 2).least_seconds, 4e-6 + 2e-5);
}

TEST_F(Gpu, TheDirectSolverTakesNoMoreMemoryThanItSays) {
  for (const SlotShape shape : {direct_shape(8), direct_shape(7, 9)}) {
    const std::size_t before = cuda::free_memory(gpu);
    const auto backend = cuda::make_batch_backend(gpu, shape, 3);
    bench::solve_samples(*backend, *backend, 3);
    const auto taken = static_cast<double>(before - cuda::free_memory(gpu));
    const auto stated = static_cast<double>(cuda::batch_bytes(shape, 3));
    EXPECT_LE(taken, stated);
    EXPECT_GT(taken, 0.7 * stated);
  }
}

TEST(FactorPlan, NeedsAboutTheMemoryOfTheCpusFactorisation) {
  EXPECT_LT(static_cast<double>(cuda::cubic_plan(32)->length * sizeof(float)),
            1.1 * static_cast<double>(cpu::multifrontal_bytes(32, Precision::single)));
}

void write_seven(int* place) { *place = 7; }

TEST_F(Gpu, TheEmulatorDoesAStreamsWorkOnlyWhenItIsWaitedFor) {
  const cuda::Stream stream(0);
  int value = 0;
  cuda::launch("", write_seven, {dim3(1), dim3(1)}, stream, &value);
  EXPECT_EQ(value, 0);
  stream.wait();
  EXPECT_EQ(value, 7);
  const cuda::DeviceMemory memory(sizeof(int));
  EXPECT_EQ(cudaMemcpyAsync(memory.as<int>(), &value, sizeof(int), cudaMemcpyHostToDevice, stream),
            cudaErrorInvalidValue)
      << "pageable memory";
}

}  // namespace
}  // namespace mfss::testing
