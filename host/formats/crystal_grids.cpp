#include <algorithm>
#include <cmath>
#include <numeric>

#include "host/formats/grid.hpp"
#include "host/formats/readers.hpp"
#include "host/text/numbers.hpp"
#include "host/text/words.hpp"

namespace mfss::formats {
namespace {

/// The numbers with which a line begins.
std::vector<double> leading_numbers(std::string_view line) {
  std::vector<double> numbers;
  for (std::optional<double> next; (next = text::parse_number(take_word(line)));) numbers.push_back(*next);
  return numbers;
}

Shape sides_from(std::span<const double> counts) {
  Shape shape;
  for (const double count : counts) {
    if (!(count >= 1) || count != std::floor(count)) refuse("it has {} where the size of a grid must stand", count);
    shape.insert(shape.begin(), static_cast<std::size_t>(std::min(count, 1e18)));
  }
  return shape;
}

/// Takes exactly so many numbers off the text.
std::vector<double> take_numbers(std::string_view& text, std::size_t count, const std::string& what) {
  std::vector<double> numbers;
  while (numbers.size() < count) {
    const std::string_view word = take_word(text);
    if (word.empty() || word.starts_with("END_") || word.starts_with("augmentation"))
      refuse("it is cut short: {} needs {} numbers, and it has {}", what, count, numbers.size());
    if (word.find('*') != std::string_view::npos)
      refuse("{} stands for a number that did not fit its Fortran format", text::quote(word));
    append_numbers(word, numbers);
  }
  if (numbers.size() > count) refuse("it has more numbers than the {} of {}", count, what);
  return numbers;
}

/// The one that --column names, or two as a real and an imaginary part.
Grid one_of(std::vector<Grid> grids, const std::vector<std::size_t>& columns) {
  std::vector<NamedArray> names(grids.size());
  for (std::size_t i = 0; i < grids.size(); ++i) names[i].name = std::to_string(i);
  if (!columns.empty() && std::ranges::max(columns) >= grids.size())
    refuse("{} is beyond its {} grid(s)", setting("column"), grids.size());
  if (columns.size() < 2) return std::move(grids[columns.empty() ? 0 : columns[0]]);
  return read_named(names, fmt::format("{},{}", columns[0], columns[1]),
                    [&](const std::string& name) { return grids[std::stoul(name)]; });
}

Step step_from(std::span<const double> vector, double steps) {
  return {vector[0] / steps, vector[1] / steps, vector[2] / steps};
}

/// An XSF grid includes both ends of each axis, so that of a periodic cell repeats its first plane as its last.
void drop_repeated_edges(Grid& grid, const std::vector<bool>& spans_cell) {
  constexpr double kPrinted = 1e-4;  // the rounding of five digits
  std::size_t stride = 1;
  for (std::size_t axis = 0; axis < grid.shape.size(); ++axis) {
    std::size_t& side = grid.shape[grid.shape.size() - 1 - axis];
    const std::size_t parts = grid.complex ? 2 : 1;
    const auto size_at = [&](std::size_t site) {  // a Bloch state repeats but for a phase
      return std::hypot(grid.values[parts * site], grid.complex ? grid.values[2 * site + 1] : 0);
    };
    double largest = 0;
    double difference = 0;
    for (std::size_t site = 0; site < grid.values.size() / parts; ++site) {
      if (site / stride % side != 0) continue;
      largest = std::max(largest, size_at(site));
      difference = std::max(difference, std::abs(size_at(site) - size_at(site + (side - 1) * stride)));
    }
    if (side > 2 && difference <= kPrinted * largest && (largest > 0 || spans_cell[axis])) {
      std::size_t position = 0;
      std::erase_if(grid.values, [&](double) { return position++ / parts / stride % side == side - 1; });
      --side;
      grid.notes.push_back(fmt::format("along axis {} its last plane repeats the first, and is left out", axis + 1));
    } else if (spans_cell[axis]) {
      grid.notes.push_back(fmt::format(
          "along axis {} it spans the cell, but its last plane differs from the first, and is kept", axis + 1));
    }
    stride *= side;
  }
}

/// 2 or 3 if the line opens a grid, as BEGIN_DATAGRID_3D_name or, in older files, DATAGRID_3D_name; otherwise 0.
std::size_t grid_opened_by(std::string_view line) {
  if (line.starts_with("BEGIN_")) line.remove_prefix(6);
  return line.starts_with("DATAGRID_3D") ? 3 : line.starts_with("DATAGRID_2D") ? 2 : 0;
}

/// The lattice of a POSCAR, which these files begin with. It is taken off the text, up to the atoms' positions.
struct Poscar {
  explicit Poscar(std::string_view& text) {
    take_line(text);
    scale = leading_numbers(take_line(text));
    for (std::vector<double>& vector : lattice) vector = leading_numbers(take_line(text));
    std::vector<double> counts = leading_numbers(take_line(text));
    if (counts.empty()) counts = leading_numbers(take_line(text));  // since VASP 5 the elements come first
    atoms = std::accumulate(counts.begin(), counts.end(), 0.0);
    std::string mode = text::lower(text::trim(take_line(text)));
    if (mode.starts_with('s')) mode = text::lower(text::trim(take_line(text)));  // Selective dynamics
    is_valid = (scale.size() == 1 || scale.size() == 3) && atoms >= 1 && mode.find_first_of("dck") == 0 &&
               std::ranges::all_of(lattice, [](const auto& vector) { return vector.size() == 3; });
  }

  std::vector<double> scale;
  std::array<std::vector<double>, 3> lattice;
  double atoms = 0;
  bool is_valid = false;
};

}  // namespace

void check_cells(std::span<const Step> steps, Grid& grid) {
  const auto dot = [&](std::size_t i, std::size_t j) {
    return std::inner_product(steps[i].begin(), steps[i].end(), steps[j].begin(), 0.0);
  };
  for (std::size_t i = 0; i < steps.size(); ++i) {
    if (std::abs(dot(i, i) - dot(0, 0)) + std::abs(dot(i, (i + 1) % steps.size())) <= 0.02 * dot(0, 0)) continue;
    grid.notes.emplace_back("its cells are not cubes, so the boxes are not cubes in space");
    return;
  }
}

bool is_xsf(std::string_view text) { return text.find("BEGIN_BLOCK_DATAGRID") != std::string_view::npos; }

Grid read_xsf(std::string_view text, const ReadOptions& options) {
  std::vector<double> cell;
  std::vector<Grid> grids;
  std::vector<std::vector<bool>> spans_cell;
  for (std::size_t values = 0; !text.empty();) {
    const std::string_view line = text::trim(take_line(text));
    if (line == "PRIMVEC") cell = take_numbers(text, 9, "its cell");
    const std::size_t dimension = grid_opened_by(line);
    std::string_view next = text;
    // The line after BEGIN_BLOCK is a free name, which may look like a keyword.
    if (dimension == 0 || !text::parse_number(take_word(next))) continue;
    const std::vector<double> counts = take_numbers(text, dimension, "the size of a grid");
    const std::vector<double> frame = take_numbers(text, 3 + 3 * dimension, "the origin and the axes of a grid");
    Grid& grid = grids.emplace_back(sides_from(counts));
    values += checked_sites(grid.shape);
    if (values > kMostSites) refuse("its grids have too many values; the limit is {} in all", kMostSites);
    grid.values = take_numbers(text, checked_sites(grid.shape), "a grid of " + name_of(grid.shape));
    if (!take_word(text).starts_with("END_DATAGRID"))
      refuse("no END_DATAGRID follows the {} values of its grid of {}", grid.values.size(), name_of(grid.shape));
    std::vector<Step> steps;
    std::vector<bool>& spans = spans_cell.emplace_back();
    for (std::size_t axis = 0; axis < dimension; ++axis) {
      const auto span = std::span(frame).subspan(3 + 3 * axis, 3);
      steps.push_back(step_from(span, std::max(1.0, counts[axis] - 1)));
      const auto near = [&](double a, double b) {
        return std::abs(a - b) <= 1e-4 * std::hypot(span[0], span[1], span[2]);
      };
      spans.push_back(!cell.empty() && std::ranges::equal(span, std::span(cell).subspan(3 * axis, 3), near));
    }
    check_cells(steps, grid);
  }
  if (grids.empty()) refuse("it has no DATAGRID_3D or DATAGRID_2D");
  if (grids.size() > 1 && options.columns.empty())
    refuse("it has {} grids; choose one with {}, or a real and an imaginary part", grids.size(), setting("column"));
  Grid grid = one_of(std::move(grids), options.columns);
  drop_repeated_edges(grid, spans_cell[options.columns.empty() ? 0 : options.columns[0]]);
  return grid;
}

bool is_vasp(std::string_view text) { return Poscar(text).is_valid; }

Grid read_vasp(std::string_view text, const ReadOptions& options) {
  const Poscar poscar(text);
  if (!poscar.is_valid) refuse("it does not begin with a lattice and its atoms, as VASP writes them");
  for (std::size_t atom = 0; static_cast<double>(atom) < poscar.atoms; ++atom) {
    if (leading_numbers(take_line(text)).size() < 3) refuse("it is cut short, within its {} atoms", poscar.atoms);
  }
  const std::vector<double> counts = take_numbers(text, 3, "the size of its grid");
  const Shape shape = sides_from(counts);
  std::vector<Step> steps;
  for (std::size_t axis = 0; axis < 3; ++axis) {
    Step& step = steps.emplace_back(step_from(poscar.lattice[axis], counts[axis]));
    for (std::size_t i = 0; i < 3 && poscar.scale.size() == 3; ++i) step[i] *= poscar.scale[i];
  }
  // With spin, more grids follow. Each repeats the line with the size, after the augmentation of the one before.
  std::vector<Grid> grids;
  for (bool another = true; another;) {
    if ((grids.size() + 1) * checked_sites(shape) > kMostSites)
      refuse("its grids have too many values; the limit is {} in all", kMostSites);
    grids.push_back(
        {.shape = shape, .values = take_numbers(text, checked_sites(shape), "a grid of " + name_of(shape))});
    if (!text::trim(take_line(text)).empty())
      refuse("it has more values than the {} of its grid of {}", checked_sites(shape), name_of(shape));
    for (another = false; !text.empty() && !another;) {
      const std::string_view line = take_line(text);
      another = line.find('.') == std::string_view::npos && leading_numbers(line) == counts;
    }
  }
  const std::size_t count = grids.size();
  Grid grid = one_of(std::move(grids), options.columns);
  if (count > 1 && options.columns.empty())
    grid.notes.push_back(fmt::format("of its {} grids the first, the total density, is taken; {} chooses another",
                                     count, setting("column")));
  grid.is_density = true;
  check_cells(steps, grid);
  return grid;
}

}  // namespace mfss::formats
