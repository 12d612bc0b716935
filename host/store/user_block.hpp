// A sample file is plain HDF5 behind a user block. That block repeats the description and gives each dataset's place
// and checksums, so reading needs a few system calls, and damaged bytes never reach the HDF5 library.
#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>

namespace mfss::user_block {

inline constexpr std::string_view kFormat = "mfss-samples";
inline constexpr std::size_t kFirstLine = kFormat.size() + 19;

std::uint32_t checksum(std::span<const std::byte> bytes, std::uint32_t so_far = 0);

/// "mfss-samples LLLLLLLL CCCCCCCC\n": the length of the whole block, and the checksum of the rest of it.
std::string first_line(std::string_view rest);

// A file has the lowest format version that can describe it, so that an older mfss refuses only what it would misread.
inline constexpr int kPapersVersion = 2;  ///< the paper's model at one energy, and imported states
inline constexpr int kModelsVersion = 3;  ///< the states of all other models
inline constexpr int kBarsVersion = 4;
inline constexpr int kDeclaredVersion = 5;  ///< the states and the bars of a declared model

/// How the dataset of a measurement's column begins.
inline constexpr std::string_view kColumn = "column_";

// The bits of the dataset "doubts".
inline constexpr std::uint64_t kDegenerate = 1, kPartlyFilled = 2;

}  // namespace mfss::user_block
