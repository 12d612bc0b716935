#include <gtest/gtest.h>

#include "run/hardware/resources.hpp"
#include "run/mpi/launch.hpp"
#include "run/ranks/ranks.hpp"

namespace mfss::testing {
namespace {

std::vector<int> cores_of_each(const std::vector<NodeProcess>& node, double most = 1000) {
  std::vector<int> cores(node.size());
  for (std::size_t i = 0; i < node.size(); ++i) cores[i] = share_of(node, i, most).cores.value_or(0);
  return cores;
}

TEST(Ranks, ShareOutTheCoresThatTheyMayUse) {
  const NodeProcess unbound{{0, 1, 2, 3, 4, 5, 6, 7}};
  EXPECT_EQ(cores_of_each({unbound, unbound, unbound}), (std::vector{2, 3, 3}));
  EXPECT_EQ(cores_of_each({unbound, unbound}, 4), (std::vector{2, 2}));
  EXPECT_EQ(cores_of_each({{{0, 1, 2, 3}}, {{4, 5, 6, 7}}, {{0, 1, 2, 3}}}), (std::vector{2, 4, 2}));
  EXPECT_EQ(cores_of_each({{{0}}, {{0}}}), (std::vector{1, 1}));
}

TEST(Ranks, ShareOutTheGpusThatTheySee) {
  const auto dealt = [](std::size_t gpus, const std::vector<NodeProcess>& node) {
    std::vector<cuda::Gpu> all(gpus);
    for (std::size_t i = 0; i < gpus; ++i) all[i].number = static_cast<int>(i);
    std::string text;
    for (std::size_t i = 0; i < node.size(); ++i) {
      const GpuShare own = own_gpus(all, share_of(node, i, 1));
      for (const cuda::Gpu& gpu : own.gpus) text += std::to_string(gpu.number);
      text += "/" + std::to_string(own.users) + " ";
    }
    return text;
  };
  EXPECT_EQ(dealt(5, std::vector<NodeProcess>(2)), "024/1 13/1 ");
  EXPECT_EQ(dealt(2, std::vector<NodeProcess>(3)), "0/2 1/1 0/2 ");
  EXPECT_EQ(dealt(2, {{{}, "0,1"}, {{}, "2,3"}}), "01/1 01/1 ");
}

TEST(Ranks, KnowTheirGpusByUuidWhateverTheirNumbers) {
  // Each letter is a GPU, and every process numbers those that it sees from 0.
  const auto dealt = [](const std::vector<std::string>& seen) {
    std::vector<NodeProcess> node(seen.size(), {.visible_gpus = "0"});
    std::vector<std::vector<cuda::Gpu>> gpus(seen.size());
    for (std::size_t i = 0; i < seen.size(); ++i) {
      for (const char letter : seen[i]) {
        node[i].gpu_uuids.emplace_back(1, letter);
        gpus[i].push_back({.number = static_cast<int>(gpus[i].size()), .uuid = {letter}});
      }
    }
    std::string text;
    for (std::size_t i = 0; i < node.size(); ++i) {
      const GpuShare own = own_gpus(gpus[i], share_of(node, i, 1));
      for (const cuda::Gpu& gpu : own.gpus) text += gpu.uuid;
      text += "/" + std::to_string(own.users) + " ";
    }
    return text;
  };
  EXPECT_EQ(dealt({"a", "b", "c"}), "a/1 b/1 c/1 ");
  EXPECT_EQ(dealt({"ab", "cd"}), "ab/1 cd/1 ");
  EXPECT_EQ(dealt({"a", "a", "b"}), "a/2 a/2 b/1 ");
  EXPECT_EQ(dealt({"ab", "ba"}), "a/1 b/1 ");
  EXPECT_EQ(dealt({"ab", "a", ""}), "b/1 a/1 /1 ");
  EXPECT_EQ(dealt({"abcde", "abcde"}), "ace/1 bd/1 ");
}

TEST(Launcher, ReadsSlurmsCountsOfTasksInTheOrderOfTheNodes) {
  setenv("SLURM_STEP_NUM_TASKS", "12", 1);
  setenv("SLURM_STEP_TASKS_PER_NODE", "1,4(x2),3", 1);
  for (const auto& [node, tasks] : {std::pair("0", 1), {"1", 4}, {"2", 4}, {"3", 3}}) {
    setenv("SLURM_NODEID", node, 1);
    EXPECT_EQ(mpi::launchers_task().count_on_node, tasks);
  }
  unsetenv("SLURM_STEP_NUM_TASKS");
}

}  // namespace
}  // namespace mfss::testing
