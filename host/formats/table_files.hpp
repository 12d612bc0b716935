// Tables that are not saved as text.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace mfss::formats {

/// The rows of a .npy file, or of the one array of an .npz, HDF5 or .mat file, as CSV without a header. Nothing if the
/// bytes are of none of those formats. An array with `columns` rows and more columns is turned.
std::optional<std::string> array_as_table(std::string_view bytes, std::size_t columns);

// Spreadsheets in the Office Open XML format (.xlsx; ECMA-376, Part 1, Section 18).

struct Worksheet {
  std::string name;
  std::string text;  ///< the cells' stored values between tabs, with each row on the line of its number
};

/// The visible sheets that have any value. `limit` is on the bytes of each part, and of all text. Throws
/// std::invalid_argument with the cause.
std::vector<Worksheet> read_workbook(std::string_view bytes, std::size_t limit);

}  // namespace mfss::formats
