#pragma once

#include <filesystem>
#include <string>
#include <string_view>

namespace mfss {

/// Writes under a temporary name, flushes to the disk and renames, so that the file appears whole or not at all.
/// Throws std::runtime_error with the path and the system's reason.
void write_atomically(const std::filesystem::path& path, std::string_view bytes);

/// Makes the folder if need be, and checks that a file can be written in it.
void prepare_folder(const std::filesystem::path& folder);

/// Sixteen hexadecimal digits that no other process will come up with.
std::string unique_token();

}  // namespace mfss
