// What every reader gives: the numbers of a file, and their shape.
#pragma once

#include <fmt/format.h>

#include <optional>
#include <stdexcept>
#include <string>
#include <vector>

#include "host/base/errors.hpp"
#include "host/measure/boxes.hpp"

namespace mfss::formats {

inline constexpr std::size_t kMostSites = std::size_t{1} << 27U;  ///< 512³

using Shape = std::vector<std::size_t>;  ///< the last index runs fastest

struct ReadOptions {
  Shape shape;                       ///< empty if the file is to tell
  std::optional<Values> values;      ///< amplitudes, if nothing is said
  bool crop = false;                 ///< to the shortest side
  std::optional<std::size_t> side;   ///< to crop to
  std::string dataset;               ///< of an HDF5, .npz or .mat file; or a real and an imaginary one, as "re,im"
  std::vector<std::size_t> columns;  ///< from 0: the value's, or the real and the imaginary part's
};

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

}  // namespace mfss::formats
