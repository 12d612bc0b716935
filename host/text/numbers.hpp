#pragma once

#include <optional>
#include <string_view>

namespace mfss::text {

/// The whole text as a number, as C, Fortran (`1.0D-3`, `0.33004-101`) or a typesetter (`−1`) writes it, whatever the
/// locale. NaN and infinities count as numbers; so does what overflows to infinity or underflows to zero.
std::optional<double> parse_number(std::string_view text);

}  // namespace mfss::text
