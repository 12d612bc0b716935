// Gaussian cube files: two comments, the atom count and the origin, three axes, the atoms, and the values.
#include <algorithm>
#include <array>
#include <cmath>

#include "host/formats/grid.hpp"
#include "host/formats/readers.hpp"
#include "host/text/numbers.hpp"

namespace mfss::formats {
namespace {

std::vector<double> numbers_of(std::string_view line) {
  std::vector<double> numbers;
  for (std::string_view word; !(word = take_word(line)).empty();) {
    if (word.find('*') != std::string_view::npos) refuse("its header holds something that is not a number");
    append_numbers(word, numbers);
  }
  return numbers;
}

std::size_t count_from(double number) {
  if (number != std::floor(number)) refuse("its header has {} where a count must stand", number);
  return static_cast<std::size_t>(std::min(std::abs(number), 1e18));
}

struct CubeHeader {
  /// Takes the first six lines off the text.
  explicit CubeHeader(std::string_view& text) {
    take_line(text);
    take_line(text);
    const std::vector<double> first = numbers_of(take_line(text));
    if (first.size() != 4 && first.size() != 5) refuse("line 3 of a cube file must hold the atom count and the origin");
    atoms = count_from(first[0]);
    has_orbitals = first[0] < 0;
    if (first.size() == 5) per_site = std::max<std::size_t>(1, count_from(first[4]));
    for (std::array<double, 3>& axis : axes) {
      const std::vector<double> line = numbers_of(take_line(text));
      if (line.size() != 4) refuse("lines 4 to 6 of a cube file must each hold a count and a step");
      shape.push_back(count_from(line[0]));  // its sign only gives the unit of length
      axis = {line[1], line[2], line[3]};
    }
  }

  std::size_t atoms = 0, per_site = 1;
  bool has_orbitals = false;
  Shape shape;
  std::array<std::array<double, 3>, 3> axes{};
};

/// Takes the atoms and the list of orbitals off the text, and returns the number of values for each site.
std::size_t skip_to_values(std::string_view& text, const CubeHeader& header) {
  for (std::size_t atom = 0; atom < header.atoms; ++atom) {
    if (text.empty()) refuse("it is cut short, within its {} atoms", header.atoms);
    std::string_view line = take_line(text);
    const std::string_view element = take_word(line);
    if (element.empty() || element.find_first_of("eEdD", element.find('.')) != std::string_view::npos)
      refuse("line {} is not an atom, though its header counts {}", atom + 7, header.atoms);
  }
  if (!header.has_orbitals) return header.per_site;
  const auto take_whole = [&] {
    const std::string_view word = take_word(text);
    if (word.empty() || word.find_first_not_of("-0123456789") != std::string_view::npos)
      refuse("its atom count is negative, but no list of orbitals follows the atoms");
    return count_from(numbers_of(word).front());
  };
  const std::size_t orbitals = take_whole();
  for (std::size_t i = 0; i < orbitals; ++i) take_whole();
  return std::max<std::size_t>(orbitals, 1);
}

}  // namespace

std::optional<Shape> cube_shape(std::string_view text) {
  // A count, and three numbers with a point.
  const auto count_of_axis = [](std::string_view line) -> std::optional<double> {
    const std::string_view count = take_word(line);
    const bool is_axis = count.find('.') == std::string_view::npos && std::ranges::count(line, '.') == 3 &&
                         line.find_first_not_of("0123456789.+-eEdD \t\r") == std::string_view::npos;
    return is_axis ? text::parse_number(count) : std::nullopt;
  };
  take_line(text);
  take_line(text);
  if (!count_of_axis(take_line(text))) return std::nullopt;  // the atoms and the origin
  Shape shape;
  while (const std::optional<double> count = count_of_axis(take_line(text))) {
    // A table of coordinates can have four numbers a line too, but its lines are all alike.
    if (shape.size() == 3) return std::nullopt;
    shape.push_back(static_cast<std::size_t>(std::fmin(std::abs(*count), 1e18)));
  }
  return shape.size() == 3 ? std::optional(shape) : std::nullopt;
}

Grid read_cube(std::string_view text, const ReadOptions& options) {
  const CubeHeader header(text);
  const std::size_t sites = checked_sites(header.shape);
  const std::size_t per_site = skip_to_values(text, header);
  if (per_site > kMostSites / sites)
    refuse("{} values for each of {} sites are too many; the limit is {} in all", per_site, sites, kMostSites);
  if (per_site > 1 && options.columns.empty())
    refuse("it has {} values for each site; choose one with {}, or a real and an imaginary part", per_site,
           setting("column"));
  const std::vector<std::size_t> columns = options.columns.empty() ? std::vector<std::size_t>{0} : options.columns;
  if (std::ranges::max(columns) >= per_site)
    refuse("{} is beyond its {} value(s) for each site", setting("column"), per_site);

  std::vector<double> all;
  for (std::string_view word; all.size() <= sites * per_site && !(word = take_word(text)).empty();)
    append_numbers(word, all);
  if (all.size() < sites * per_site)
    refuse("it is cut short: a grid of {} needs {} values, and it has {}", name_of(header.shape), sites * per_site,
           all.size());
  if (all.size() > sites * per_site)
    refuse("it has more values than the {} of its grid of {}", sites * per_site, name_of(header.shape));

  Grid grid{.shape = header.shape, .complex = columns.size() == 2};
  for (std::size_t site = 0; site < sites; ++site) {
    for (const std::size_t column : columns) grid.values.push_back(all[site * per_site + column]);
  }
  check_cells(header.axes, grid);
  return grid;
}

}  // namespace mfss::formats
