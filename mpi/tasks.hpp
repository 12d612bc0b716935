// A run by the tasks of a launcher that the linked MPI does not understand, so that they cannot talk to each other.
#pragma once

#include "campaign/run/run.hpp"

namespace mfss::mpi {

/// What a launcher says in the environment.
struct Task {
  int count = 0;  ///< 0 if there is no launcher
  std::optional<int> rank;
  int count_on_node = 1, rank_on_node = 0;
};

Task launchers_task();

/// As `join` in launch.hpp, for a process that may use only these GPUs.
std::unique_ptr<Ranks> join_with(std::string_view job, const std::vector<cuda::Gpu>& gpus);

/// How many processes MPI knows of, while the result of `join` lives.
int world_size();

/// Computes this task's shard. The last task to finish makes the fits, and first computes whatever is still missing:
/// all other shards, if the other tasks were given other campaigns. Throws std::invalid_argument if the rank is not
/// known.
RunSummary run_as_task(const Campaign& campaign, RunOptions options, const Task& task);

}  // namespace mfss::mpi
