#include <gtest/gtest.h>

#include <atomic>
#include <thread>

#include "host/base/errors.hpp"
#include "host/base/parallel.hpp"

namespace mfss::testing {
namespace {

TEST(Errors, ASettingKeepsItsNameThroughAnOuterMessage) {
  const BadInput inner = bad_input("{}: 0 is too small; see {}", setting("box-min"), operation("fit"));
  const BadInput outer = bad_input("a.txt: {}", static_cast<const std::exception&>(inner));
  EXPECT_STREQ(outer.what(), "a.txt: --box-min: 0 is too small; see `mfss fit`");
  EXPECT_EQ(outer.message(Spelling::keyword), "a.txt: box_min: 0 is too small; see fit()");
  EXPECT_EQ(outer.setting(), "box_min");
}

TEST(Parallel, EveryItemRunsOnceAndAnErrorComesBack) {
  std::vector<std::atomic<int>> runs(1000);
  parallel_for(runs.size(), {.threads = 3}, [&](std::size_t i) { ++runs[i]; });
  for (const auto& count : runs) ASSERT_EQ(count, 1);
  const auto fail = [](std::size_t i) {
    if (i == 500) throw std::out_of_range("item");
  };
  EXPECT_THROW(parallel_for(1000, {.threads = 3}, fail), std::out_of_range);
}

TEST(Parallel, TheCallerCanStillStopWhileOnlyAHelperWorks) {
  std::atomic<bool> helper_began = false, caller_done = false, told = false;
  const auto body = [&](std::size_t /*item*/, int thread) {
    if (thread != 0) helper_began = true;
    while (thread == 0 ? !helper_began : !told) std::this_thread::yield();
    if (thread == 0) caller_done = true;
  };
  EXPECT_THROW(parallel_for_by_thread(2, {2, [&] { return told = caller_done.load(); }}, body), Stopped);
}

}  // namespace
}  // namespace mfss::testing
