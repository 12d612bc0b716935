#include "mfss/mpi/launch.hpp"

#include <algorithm>
#include <cstdlib>

#include "mfss/text/numbers.hpp"

namespace mfss::mpi {

int launched_processes() {
  const auto number = [](const char* name) {
    const char* text = std::getenv(name);
    return static_cast<int>(text::parse_number(text == nullptr ? "" : text).value_or(0));
  };
  for (const char* name : {"OMPI_COMM_WORLD_SIZE", "PMI_SIZE"}) {
    if (number(name) > 0) return number(name);
  }
  return std::getenv("PMIX_RANK") == nullptr ? 0 : std::max(1, number("SLURM_STEP_NUM_TASKS"));
}

}  // namespace mfss::mpi
