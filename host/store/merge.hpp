// Joining stores, and packing many small files into few.
#pragma once

#include "host/store/study.hpp"
#include "mfss/store.hpp"

namespace mfss {

struct MergeSummary {
  std::uint64_t samples = 0;     ///< that the result holds
  std::uint64_t duplicates = 0;  ///< that stood more than once, and now stand once
  std::size_t files_read = 0, files_written = 0;
  std::vector<Store::Damage> damaged;  ///< left where they are, and not read
};

/// Puts every sample of the sources, and of `out` itself, into large files in `out`. Its old files are removed once
/// their samples are safe in the new ones; other folders are only read. So it may be interrupted at any moment, and a
/// run may add to `out` meanwhile. Throws std::invalid_argument, naming the difference, for stores of different models.
MergeSummary merge(const std::vector<std::filesystem::path>& sources, const std::filesystem::path& out);

}  // namespace mfss
