#pragma once

#include <string_view>

namespace mfss::formats {

/// The bytes that a .npy file has by its header; its first 64 KiB are enough.
std::size_t npy_length(std::string_view start);

}  // namespace mfss::formats
