// Words of numbers, as Fortran and other codes print them.
#pragma once

#include <string_view>
#include <vector>

namespace mfss::formats {

/// Adds the numbers of a word: one, several that run together (`0.1E-01-0.2E-01`), or a repeated one (`3*0.5`). Throws
/// std::invalid_argument if it is none of these, or can be read in two ways.
void append_numbers(std::string_view word, std::vector<double>& numbers);

/// Takes the first line off the text.
std::string_view take_line(std::string_view& text);
/// Takes the first word off the text; it is empty at the end.
std::string_view take_word(std::string_view& text);

}  // namespace mfss::formats
