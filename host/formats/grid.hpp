// What every reader gives: the numbers of a file, and their shape.
#pragma once

#include <fmt/format.h>

#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

#include "host/base/errors.hpp"
#include "host/measure/boxes.hpp"
#include "host/text/tokens.hpp"
#include "mfss/moments.hpp"

namespace mfss::formats {

inline constexpr std::size_t kMostSites = std::size_t{1} << 27U;  ///< 512³

struct Grid {
  Shape shape;
  std::vector<double> values;  ///< if they are complex, real and imaginary parts in turn
  bool complex = false;
  std::vector<std::string> notes;
  bool reversed = false;    ///< `shape` is the array's backwards, since there the first index runs fastest
  bool is_density = false;  ///< the format says that the values are |ψ|²
  bool is_chain = false;    ///< coordinates say so, however many the values are
};

template <typename... Arguments>
[[noreturn]] void refuse(fmt::format_string<Arguments...> cause, Arguments&&... arguments) {
#if FMT_VERSION >= 100000
  throw bad_input(cause.get(), arguments...);
#else
  throw bad_input(cause, arguments...);
#endif
}

/// "20x20x20"
std::string name_of(const Shape& shape);
/// The product of the sides. Throws if it is zero or beyond kMostSites, so readers call it before they take memory.
std::size_t checked_sites(const Shape& shape);
/// `dimension` equal sides with this many sites, if there are such.
std::optional<Shape> equal_sides(std::size_t sites, int dimension);

// Words of numbers, as Fortran and other codes print them.

/// Adds the numbers of a word: one, several that run together (`0.1E-01-0.2E-01`), or a repeated one (`3*0.5`). Throws
/// std::invalid_argument if it is none of these, or can be read in two ways.
void append_numbers(std::string_view word, std::vector<double>& numbers);

using text::take_line;

/// Takes the first word off the text; it is empty at the end.
std::string_view take_word(std::string_view& text);

}  // namespace mfss::formats
