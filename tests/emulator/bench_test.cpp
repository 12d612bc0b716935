// The GPU's rows of `mfss bench`.
#include <nlohmann/json.hpp>

#include "emulator/emulated_run.hpp"
#include "fit/analysis/fit_output.hpp"

namespace mfss::testing {
namespace {

Json bench_rows(const Workspace& space, const std::string& environment, const std::string& arguments) {
  const Outcome outcome = space.wait(space.start(environment + " mfss_emulated bench --json " + arguments));
  EXPECT_EQ(outcome.status, 0) << outcome.err;
  return Json::parse(outcome.out);
}

TEST_F(EmulatedRun, BenchHasARowForEachDeviceAndSolver) {
  std::string seen;
  for (const Json& row : bench_rows(space, "MFSS_EMULATOR_DEVICES=2", "3 --seconds 1 --threads 1")) {
    seen += row["device"].get<std::string>() + " " + row["solver"].get<std::string>() + ", ";
    EXPECT_GT(row["states_per_second"], 0) << row;
    EXPECT_GT(row["memory_bytes"], 0) << row;
    EXPECT_EQ(contains(row["hardware"], "emulated GPU"), row["device"] != "cpu");
  }
  EXPECT_EQ(seen, "cuda:0 direct, cuda:0 filter, cuda:1 direct, cuda:1 filter, cpu direct, cpu filter, ");
}

TEST_F(EmulatedRun, BenchSkipsWhatAGpuCannotDoAndSaysWhy) {
  const Json rows = bench_rows(space, "MFSS_EMULATOR_MISSING_LIBRARY=1", "3 60 400 --seconds 1 --device cuda");
  ASSERT_EQ(rows.size(), 6U);
  EXPECT_GT(rows[0]["states_per_second"], 0);
  EXPECT_PRED2(contains, rows[1]["skipped"], "raise --seconds");
  EXPECT_PRED2(contains, rows[2]["skipped"], "a sample needs at least");
  for (const int i : {3, 4, 5}) EXPECT_PRED2(contains, rows[i]["skipped"], "cusolverDnCreate");

  const Json wrong =
      bench_rows(space, "MFSS_EMULATOR_WRONG_KERNEL='factor: tiles'", "3 --seconds 1 --device cuda --symmetry unitary");
  ASSERT_EQ(wrong.size(), 1U);
  EXPECT_TRUE(wrong[0]["states_per_second"].is_null());
  EXPECT_PRED2(contains, wrong[0]["skipped"], "disagrees with the CPU");
}

}  // namespace
}  // namespace mfss::testing
