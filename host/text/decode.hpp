// The one place where the bytes of users' text files become text.
#pragma once

#include <cstddef>
#include <filesystem>
#include <string>

namespace mfss::text {

/// UTF-8 with "\n" line ends and no byte-order mark, from UTF-8, UTF-16, UTF-32 or (failing those) Windows-1252, with
/// any system's line ends. Throws std::invalid_argument, naming `origin`, if the bytes are not text.
std::string decode(std::string bytes, const std::string& origin);

/// The decoded contents of a file or pipe. Throws std::invalid_argument if it cannot be read or is longer than `limit`.
std::string read_file(const std::filesystem::path& path, std::size_t limit);

}  // namespace mfss::text
