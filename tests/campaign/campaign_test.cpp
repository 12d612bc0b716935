#include <gtest/gtest.h>

#include <set>

#include "run/campaign/campaign.hpp"
#include "run/hardware/resources.hpp"
#include "run/jobs/run.hpp"
#include "support/workspace.hpp"

namespace mfss::testing {
namespace {

std::string grid(const std::string& sizes, const std::string& disorders, const std::string& samples = "50") {
  return "[[grid]]\nsizes = " + sizes + "\ndisorders = " + disorders + "\nsamples = " + samples + "\n";
}

TEST(CampaignFile, ARangeReachesTheSameKeysAsAList) {
  EXPECT_EQ(parse_campaign(grid("[8]", "{ from = 0.1, to = 0.7, count = 7 }"), "").samples,
            parse_campaign(grid("8", "[0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7]"), "").samples);
}

TEST(CampaignFile, NamesTheKeyItsValueAndTheRule) {
  const std::string good = grid("[8, 12]", "[15, 16, 17]");
  for (const auto& entry : std::vector<std::pair<std::string, std::string>>{
           {grid("[2]", "[16]"), "grid.sizes: 2 is too small; a periodic lattice needs L ≥ 3"},
           {grid("[8.5]", "[16]"), "grid.sizes: 8.5 is not a whole number"},
           {grid("[8]", "[0]"), "grid.disorders: 0 is not positive"},
           {grid("[8]", "[nan]"), "grid.disorders: nan is not a finite number"},
           {grid("[8]", "[]"), "grid.disorders: [] is empty"},
           {grid("[8]", "[16]", "-1"), "grid.samples: -1 is out of range"},
           {grid("[8]", "{ from = 1, to = 2 }"), "grid.disorders.count is missing"},
           {"sed = 1\n" + good, "did you mean seed?"},
           {"seed = 1", "grid is missing"},
           {"seed = = 1", "line 1"},
           {good + "[model]\ndistribution = \"flat\"", "model.distribution: \"flat\""},
           {good + "[model]\nenergy = inf", "model.energy: inf"},
           {good + "[measure]\nq = [1, 1]", "measure.q: 1 is given twice"},
           {good + "[[fit]]\nlamda = 0.25", "did you mean lambda?"},
           {good + "[[fit]]\nq = 0.3", "q = 0.3 is not measured"},
           {good + "[[fit]]\nlambda = 0.1", "no row has λ = 1/10"},
           {good + "[[fit]]\nlambda = 0.25\norders = [3, 1, 2]", "fit.orders"},
           {good + "[[fit]]\nlambda = 0.25\norders = [3, 1, 2, 0]", "the grid cannot support"},
           {grid("[8, 12]", "[15, 16, 17]", "1") + "[[fit]]\nlambda = 0.25", "samples = 1"}}) {
    EXPECT_PRED2(contains, refusal([&] { parse_campaign(entry.first, "c.toml"); }), entry.second);
  }
}

TEST(CampaignFile, EveryExampleIsValid) {
  for (const auto& entry : std::filesystem::recursive_directory_iterator(source_file("examples"))) {
    if (entry.path().extension() != ".toml" || entry.path().parent_path().filename() == "models") continue;
    const Campaign budgeted = read_campaign(entry.path(), {.budgeted = true});
    const bool needs_budget = budgeted.text.find("--budget") != std::string::npos;
    EXPECT_FALSE((needs_budget ? budgeted : read_campaign(entry.path())).fits.empty());
  }
}

TEST(WorkQueue, ShardsCoverWhatIsMissingOnceInEqualSharesAndInIndexOrder) {
  const std::map<Point, std::uint64_t> wanted{{{40, 1}, 5}, {{40, 2}, 7}, {{50, 1}, 9}};
  std::map<Point, IndexSet> done;
  for (const std::uint64_t index : {0, 1, 2, 30}) done[{50, 1}].insert(index);
  std::multiset<std::pair<Point, std::uint64_t>> taken;
  for (std::uint64_t shard = 0; shard < 3; ++shard) {
    WorkQueue queue(wanted, done, {shard, 3});
    EXPECT_EQ(queue.missing(), (std::map<SampleSize, std::uint64_t>{{{40}, 4}, {{50}, 2}}));
    double reached = 0;
    while (const auto chunk = queue.take({})) {
      const Point point{chunk->size.side, chunk->samples.at(0).control};
      const double share = static_cast<double>(chunk->samples[0].index) / static_cast<double>(wanted.at(point));
      EXPECT_GE(share, std::exchange(reached, share));
      EXPECT_EQ(taken.count(*taken.emplace(point, chunk->samples[0].index)), 1U);
    }
  }
  EXPECT_EQ(taken.size(), 18U);
}

TEST(Plan, RunsFewerSamplesSideBySideWhenMemoryIsShort) {
  const std::size_t one = engine_bytes({.solver = Solver::filter, .size = 40});
  const Plan plan({.device = "cpu", .solver = Solver::filter, .threads = 8, .memory = 5 * one / 2}, {},
                  {{{10}, 9}, {{40}, 9}}, "sizes");
  EXPECT_EQ(plan.of({10}).share, 1);
  EXPECT_EQ(plan.bytes({40}), 2 * one);
  EXPECT_PRED2(contains, refusal([] { Plan({.device = "cpu", .memory = 1000}, {}, {{{40}, 1}}, "sizes"); }),
               "sizes: 40 does not fit in memory");
}

TEST(Plan, TakesTheDirectSolverIfItFitsAndPutsThreadsTogetherIfItMust) {
  const std::size_t one = engine_bytes({.solver = Solver::direct, .size = 60});
  const auto planned = [](std::size_t memory) {
    return Plan({.device = "cpu", .threads = 4, .memory = memory}, {}, {{{60}, 99}}).of({60}).engine;
  };
  EXPECT_EQ(planned(4 * one).solver, Solver::direct);
  EXPECT_EQ(planned(4 * one).threads, 1);
  EXPECT_EQ(planned(2 * one).threads, 2);
  EXPECT_EQ(planned(one - 1).solver, Solver::filter);
}

TEST(Resources, TheTightestLimitOfAControlGroupOrItsParentsCounts) {
  const Workspace root;
  for (const char* folder : {"proc/self", "sys/fs/cgroup/job/step", "sys/fs/cgroup/memory"})
    std::filesystem::create_directories(root / folder);
  root.write("proc/self/cgroup", "0::/job/step\n");
  root.write("sys/fs/cgroup/job/step/memory.max", "max\n");
  root.write("sys/fs/cgroup/job/memory.max", "5000\n");
  root.write("sys/fs/cgroup/job/step/cpu.max", "150000 100000\n");
  EXPECT_EQ(group_limits(root / "").bytes, 5000);
  EXPECT_EQ(group_limits(root / "").cores, 1.5);
  root.write("proc/self/cgroup", "4:memory:/docker/abc\n");
  root.write("sys/fs/cgroup/memory/memory.limit_in_bytes", "7000\n");
  EXPECT_EQ(group_limits(root / "").bytes, 7000);
}

}  // namespace
}  // namespace mfss::testing
