#include "run/mpi/launch.hpp"

#include <algorithm>
#include <array>
#include <cstdlib>

#include "host/text/numbers.hpp"

namespace mfss::mpi {
namespace {

std::optional<int> whole_number(const char* variable) {
  const char* text = std::getenv(variable);
  const std::optional<double> number = text::parse_number(text == nullptr ? "" : text);
  return number && *number >= 0 && *number < 1e9 ? std::optional(static_cast<int>(*number)) : std::nullopt;
}

}  // namespace

int launched_processes() {
  for (const char* name : {"OMPI_COMM_WORLD_SIZE", "PMI_SIZE"}) {
    if (const int count = whole_number(name).value_or(0); count > 0) return count;
  }
  return std::getenv("PMIX_RANK") == nullptr ? 0 : std::max(1, whole_number("SLURM_STEP_NUM_TASKS").value_or(0));
}

LaunchedTask launchers_task() {
  // Open MPI's, MPICH's and SLURM's. SLURM's come last, since an mpirun inside a job passes on those of its daemons.
  constexpr std::array<std::array<const char*, 4>, 3> kVariables{
      {{"OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_LOCAL_SIZE", "OMPI_COMM_WORLD_LOCAL_RANK"},
       {"PMI_SIZE", "PMI_RANK", "MPI_LOCALNRANKS", "MPI_LOCALRANKID"},
       {"SLURM_STEP_NUM_TASKS", "SLURM_PROCID", "SLURM_STEP_TASKS_PER_NODE", "SLURM_LOCALID"}}};
  for (const auto& [count, rank, count_on_node, rank_on_node] : kVariables) {
    LaunchedTask task{whole_number(count).value_or(0), whole_number(rank)};
    if (task.count == 0) continue;
    if (task.rank >= task.count) task.rank.reset();
    // SLURM writes a list such as "4(x2),3", whose first number is the largest.
    const char* on_node = std::getenv(count_on_node);
    if (on_node != nullptr)
      task.count_on_node = static_cast<int>(std::clamp<long>(std::strtol(on_node, nullptr, 10), 1, task.count));
    task.rank_on_node = whole_number(rank_on_node).value_or(0) % task.count_on_node;
    return task;
  }
  return {};
}

}  // namespace mfss::mpi
