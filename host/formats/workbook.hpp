// Spreadsheets in the Office Open XML format (.xlsx; ECMA-376, Part 1, Section 18).
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace mfss::formats {

struct Worksheet {
  std::string name;
  std::string text;  ///< the cells' stored values between tabs, with each row on the line of its number
};

/// The visible sheets that have any value. `limit` is on the bytes of each part, and of all text. Throws
/// std::invalid_argument with the cause.
std::vector<Worksheet> read_workbook(std::string_view bytes, std::size_t limit);

}  // namespace mfss::formats
