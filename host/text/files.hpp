// The one place where users' files become bytes, and bytes become text.
#pragma once

#include <filesystem>
#include <functional>
#include <optional>
#include <string>

namespace mfss::text {

/// Sees the start of a long file before the rest is taken in. It throws to refuse it, or gives the length that its
/// header claims.
using StartCheck = std::function<std::optional<std::size_t>(std::string_view start)>;

/// The contents of a file or a pipe, unpacked if it is gzipped. `limit` holds before and after that. Throws
/// std::invalid_argument with the cause, but without the name.
std::string read_bytes(const std::filesystem::path& path, std::size_t limit, const StartCheck& check = {});

/// UTF-8 with "\n" line ends and no byte-order mark, from UTF-8, Windows-1252, or UTF-16 or UTF-32 with their mark.
/// Nothing if the bytes are not text.
std::optional<std::string> decode(std::string bytes);

/// Both in one. Throws std::invalid_argument with the name and the cause.
std::string read_file(const std::filesystem::path& path, std::size_t limit);

}  // namespace mfss::text
