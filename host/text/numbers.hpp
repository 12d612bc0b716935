// Numbers as people and programs write them.
#pragma once

#include <array>
#include <optional>
#include <string>
#include <string_view>

namespace mfss::text {

/// The whole text as a number, as C, Fortran (`1.0D-3`, `0.33004-101`) or a typesetter (`−1`) writes it, whatever the
/// locale. NaN and infinities count as numbers; so does what overflows to infinity or underflows to zero.
std::optional<double> parse_number(std::string_view text);

// A value and its error, written together.

/// The trimmed texts before and after ±, +-, +/- or \pm, if the cell has one of those. Either may be empty.
std::optional<std::array<std::string, 2>> around_plus_minus(const std::string& cell);

/// Whether the cell is such a mark and nothing else.
bool is_plus_minus(const std::string& cell);

/// The texts of both numbers in "0.632 ± 0.012" or "0.632(12)".
std::optional<std::array<std::string, 2>> value_and_error(const std::string& cell);

}  // namespace mfss::text
