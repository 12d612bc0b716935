#pragma once

#include "mfss/campaign/run.hpp"

namespace mfss {

/// The part in a run of every rank but 0: it computes what the leader hands it, and writes its own files. Its errors go
/// to the leader. Returns how many samples it has saved.
std::uint64_t follow(const StoreModel& model, const RunOptions& options);

}  // namespace mfss
