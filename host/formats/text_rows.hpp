// The numbers of a text file, line by line, before their meaning is known.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace mfss::formats {

struct TextRows {
  std::vector<double> real;
  std::vector<double> imaginary;      ///< as long as `real`, or empty if no number is complex
  std::vector<std::uint32_t> widths;  ///< the numbers in each line that has any
  std::vector<std::string> names;     ///< the words of the last line above them, in lower case
  std::vector<std::string> notes;
  std::vector<std::size_t> titles;  ///< the lines above them that are no comments
};

/// Passes over comments, titles and empty lines. Throws std::invalid_argument with the line and the cause.
TextRows read_rows(std::string_view text);

}  // namespace mfss::formats
