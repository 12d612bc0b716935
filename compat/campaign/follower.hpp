#pragma once

#include "campaign/run/run.hpp"

namespace mfss {

/// The part in a run of every rank but 0. `run` does this by itself.
std::uint64_t follow(const StoreModel& model, const RunOptions& options);

}  // namespace mfss
