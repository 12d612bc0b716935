// A value and its error, written together.
#pragma once

#include <array>
#include <optional>
#include <string>

namespace mfss::text {

/// The trimmed texts before and after ±, +-, +/- or \pm, if the cell has one of those. Either may be empty.
std::optional<std::array<std::string, 2>> around_plus_minus(const std::string& cell);

/// Whether the cell is such a mark and nothing else.
bool is_plus_minus(const std::string& cell);

/// The texts of both numbers in "0.632 ± 0.012" or "0.632(12)".
std::optional<std::array<std::string, 2>> value_and_error(const std::string& cell);

}  // namespace mfss::text
