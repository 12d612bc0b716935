// MPI, for a program that mpirun or srun has started.
#pragma once

#include <memory>
#include <string_view>

#include "campaign/ranks/ranks.hpp"

namespace mfss::mpi {

/// Whether the program was built with MPI.
bool available();

/// How many processes a launcher has started, by the environment; 0 if none did. A launcher that does not say gives 1.
int launched_processes();

/// Nothing if no launcher started this process. Otherwise, the ranks that give the same `job`; the others only count
/// when a machine is shared out. Every rank must call it, once. Throws std::invalid_argument if there are several and
/// the program was built without MPI.
std::unique_ptr<Ranks> join(std::string_view job);

}  // namespace mfss::mpi
