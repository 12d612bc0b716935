// The part in a run of every rank but 0.
#pragma once

#include <filesystem>

#include "campaign/ranks/ranks.hpp"

namespace mfss {

/// Computes the samples that the leader hands this rank, and writes them to its own files in `out`. Errors go to the
/// leader. `stop` may be empty. Returns how many samples it has saved.
std::uint64_t follow_leader(Ranks& ranks, const StoreModel& model, const std::filesystem::path& out,
                            const Hardware& hardware, const std::function<bool()>& stop);

/// The same for a run in rounds, until the leader calls `dismiss_followers`.
std::uint64_t follow_rounds(Ranks& ranks, const StoreModel& model, const std::filesystem::path& out,
                            const Hardware& hardware, const std::function<bool()>& stop);
void dismiss_followers(Ranks& ranks);

}  // namespace mfss
