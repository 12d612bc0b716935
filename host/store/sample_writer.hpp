// Writing the files of a store. docs/formats.md gives their layout.
#pragma once

#include <filesystem>
#include <span>

#include "host/store/model.hpp"

namespace mfss {

/// That of the paper's model at one energy, and of imported states.
inline constexpr int kStoreFormatVersion = 2;
/// That of all other models, so that an older mfss refuses them and does not mix them with its own.
inline constexpr int kNewestStoreFormatVersion = 3;

/// Writes a new file with a name of its own into the folder, and returns its path. The records must be alike in their
/// number of states, in the box sizes of their histograms, and in their columns.
std::filesystem::path write_samples(const std::filesystem::path& folder, const StoreModel& model, int size,
                                    std::span<const SampleRecord> records);

/// Takes any records of one size, and writes a file for each kind. Returns how many.
std::size_t write_mixed_samples(const std::filesystem::path& folder, const StoreModel& model, int size,
                                std::vector<SampleRecord> records);

/// About the bytes that a sample takes on the disk.
std::size_t stored_bytes(const StoreModel& model, int size);

}  // namespace mfss
