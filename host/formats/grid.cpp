#include "host/formats/grid.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <cmath>

namespace mfss::formats {

std::string name_of(const Shape& shape) { return fmt::format("{}", fmt::join(shape, "x")); }

std::size_t checked_sites(const Shape& shape) {
  std::size_t sites = 1;
  for (const std::size_t side : shape) {
    if (side == 0) refuse("its grid of {} holds no values", name_of(shape));
    if (side > kMostSites / sites)
      refuse("a grid of {} is too large; the limit is {} sites, which is 512x512x512", name_of(shape), kMostSites);
    sites *= side;
  }
  return sites;
}

std::optional<Shape> equal_sides(std::size_t sites, int dimension) {
  const auto side = static_cast<std::size_t>(std::llround(std::pow(static_cast<double>(sites), 1.0 / dimension)));
  return side > 1 && cell_count(side, dimension) == sites ? std::optional(Shape(dimension, side)) : std::nullopt;
}

}  // namespace mfss::formats
