// Numbers and arrays as Julia and Mathematica write them.
#pragma once

#include <string>
#include <string_view>

#include "host/formats/grid.hpp"

namespace mfss::formats {

/// The text with their numbers as other programs write them: `1.5f-3` and `1.5*^-3` as `1.5e-3`, and `1 - 2im` and
/// `1 - 2*I` as `1-2j`. Julia's `Float64[1 2; 3 4]` gets a line for each row, and Mathematica's comments go. Nothing if
/// it has none of these.
std::optional<std::string> in_common_notation(std::string_view text);

/// Mathematica's nested lists, in common notation.
bool is_nested_list(std::string_view text);
Grid read_nested_list(std::string_view text);

}  // namespace mfss::formats
