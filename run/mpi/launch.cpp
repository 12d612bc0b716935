#include "run/mpi/launch.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <cstdlib>

#include "host/text/numbers.hpp"
#include "host/text/words.hpp"

namespace mfss::mpi {
namespace {

std::optional<int> whole_number(const char* variable) {
  const char* text = std::getenv(variable);
  const std::optional<double> number = text::parse_number(text == nullptr ? "" : text);
  return number && *number >= 0 && *number < 1e9 ? std::optional(static_cast<int>(*number)) : std::nullopt;
}

/// From one count for all nodes or, as SLURM writes it, a list in their order, such as "1,4(x2)".
int tasks_on_node(std::string_view counts, int node) {
  int tasks = 1;
  for (const std::string_view entry : text::split(counts, ',')) {
    const std::size_t times = entry.find("(x");
    std::from_chars(entry.begin(), entry.end(), tasks);
    int nodes = 1;
    if (times != std::string_view::npos) std::from_chars(entry.begin() + times + 2, entry.end(), nodes);
    if (node < nodes) break;
    node -= nodes;
  }
  return tasks;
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
    if (const char* on_node = std::getenv(count_on_node))
      task.count_on_node = std::clamp(tasks_on_node(on_node, whole_number("SLURM_NODEID").value_or(0)), 1, task.count);
    task.rank_on_node = whole_number(rank_on_node).value_or(0) % task.count_on_node;
    return task;
  }
  return {};
}

}  // namespace mfss::mpi
