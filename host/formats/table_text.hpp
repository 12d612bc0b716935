// Tables that are not saved as text.
#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace mfss::formats {

/// The rows of a .npy file, or of the one array of an .npz, HDF5 or .mat file, as CSV without a header. Nothing if the
/// bytes are of none of those formats. An array with `columns` rows and more columns is turned.
std::optional<std::string> array_as_table(std::string_view bytes, std::size_t columns);

}  // namespace mfss::formats
