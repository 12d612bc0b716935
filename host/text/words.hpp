// Small tools for reading and writing text.
#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace mfss::text {

/// The bytes of the white space that the text begins with, which may be a no-break space; 0 if there is none.
std::size_t leading_blank(std::string_view text);
/// Without white space at either end.
std::string_view trim(std::string_view text);
std::string lower(std::string_view text);

/// The trimmed pieces between separators, empty ones too.
std::vector<std::string_view> split(std::string_view text, char separator);

std::string join(std::span<const std::string> pieces, std::string_view separator);

/// A user's text, fit for a message: in quotes, cut short, and without control characters.
std::string quote(std::string_view text);

/// The one of `known` that takes the fewest edits to reach from `word`.
std::string nearest(std::string_view word, std::span<const std::string> known);

/// Rows of cells as lines with aligned columns.
std::string align(const std::vector<std::vector<std::string>>& rows, std::string_view indent = "");

/// Whether a control parameter may be called so: a Latin or Greek letter, and then letters, digits or _, in 24 bytes at
/// most. The other columns of a table keep their names.
bool can_name_control(std::string_view name);

std::string duration(double seconds);
std::string byte_size(double bytes);

}  // namespace mfss::text
