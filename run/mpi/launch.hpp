// MPI, for a program that mpirun or srun has started.
#pragma once

#include <memory>
#include <string_view>

#include "cuda/gpu.hpp"
#include "run/jobs/run.hpp"
#include "run/ranks/ranks.hpp"

namespace mfss::mpi {

/// Whether the program was built with MPI.
bool available();

/// How many processes a launcher has started, by the environment; 0 if none did. A launcher that does not say gives 1.
int launched_processes();

/// Nothing if no launcher started this process. Otherwise, the ranks that give the same `job`; the others only count
/// when a machine is shared out. Every rank must call it, once, with the GPUs that it may use. Throws
/// std::invalid_argument if there are several and the program was built without MPI.
std::unique_ptr<Ranks> join(std::string_view job, const std::vector<cuda::Gpu>& gpus);

// A run by the tasks of a launcher that the linked MPI does not understand, so that they cannot talk to each other.

/// What a launcher says in the environment.
struct LaunchedTask {
  int count = 0;  ///< 0 if there is no launcher
  std::optional<int> rank;
  int count_on_node = 1, rank_on_node = 0;
};

LaunchedTask launchers_task();

/// How many processes MPI knows of, while the result of `join` lives.
int world_size();

/// Computes this task's shard. The last task to finish makes the fits, and first computes whatever is still missing:
/// all other shards, if the other tasks were given other campaigns. Throws std::invalid_argument if the rank is not
/// known.
RunSummary run_as_task(const Campaign& campaign, RunOptions options, const LaunchedTask& task);

}  // namespace mfss::mpi
