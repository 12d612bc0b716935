// The bytes of a wavefunction file, unpacked if it is gzipped.
#pragma once

#include <filesystem>
#include <functional>
#include <string>
#include <string_view>

namespace mfss::formats {

inline constexpr std::size_t kLongestFile = std::size_t{4} << 30U;  ///< before and after unpacking

/// Sees the start of a long file before the rest is taken in, and throws to refuse it.
using StartCheck = std::function<void(std::string_view)>;

// Both throw std::invalid_argument with the cause.
std::string read_bytes(const std::filesystem::path& path, const StartCheck& check);
std::string unpacked(std::string bytes, const StartCheck& check);
/// Both in one, with a lower limit than kLongestFile.
std::string read_unpacked(const std::filesystem::path& path, std::size_t limit);

}  // namespace mfss::formats
