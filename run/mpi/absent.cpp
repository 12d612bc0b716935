// Stands in for ranks.cpp in a build without MPI.
#include <stdexcept>

#include "host/base/errors.hpp"
#include "run/mpi/launch.hpp"

namespace mfss::mpi {

bool available() { return false; }

int world_size() { return 1; }

std::unique_ptr<Ranks> join(std::string_view /*job*/, const std::vector<cuda::Gpu>& /*gpus*/) {
  if (launched_processes() <= 1) return nullptr;
  throw bad_input(
      "this mfss was built without MPI, so every rank would compute the same samples; install libopenmpi-dev and build "
      "it again, or give each process its own {}",
      setting("shard"));
}

}  // namespace mfss::mpi
