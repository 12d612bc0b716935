// Writing the files of a store. docs/formats.md gives their layout.
#pragma once

#include <filesystem>
#include <span>

#include "host/store/study.hpp"

namespace mfss {

/// Writes new files with names of their own into the folder, and returns them. Records that differ in their number of
/// states, in their histograms or in their columns go into different files.
std::vector<std::filesystem::path> write_samples(const std::filesystem::path& folder, const Study& study,
                                                 SampleSize size, std::vector<SampleRecord> records);

/// About the bytes that a sample takes on the disk.
std::size_t stored_bytes(const Study& study, SampleSize size);

}  // namespace mfss
