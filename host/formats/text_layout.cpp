// What the rows of a text file mean: a list, a matrix, or coordinates and a value.
#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "host/formats/readers.hpp"
#include "host/formats/text_rows.hpp"

namespace mfss::formats {
namespace {

constexpr std::size_t kWidestTable = 10;  ///< of coordinates, or of a list that is wrapped

/// A column with few, evenly spaced values.
struct Axis {
  std::size_t column = 0;
  std::vector<double> ticks;
};

class Layout {
 public:
  Layout(TextRows rows, const ReadOptions& options)
      : text_(std::move(rows)), options_(options), shape_(options.shape) {}

  Grid read() {
    if (options_.columns.empty() && drop_axes()) return as_map();
    drop_numeric_heading();
    width_ = text_.widths.front();
    const bool rectangular = std::ranges::count(text_.widths, width_) == std::ssize(text_.widths);
    if (!rectangular && !options_.columns.empty())
      refuse("its lines differ in length, so {} cannot choose", setting("column"));
    if (!options_.columns.empty() && std::ranges::max(options_.columns) >= width_)
      refuse("{} is beyond its {} column(s)", setting("column"), width_);
    if (rectangular && width_ > 1 && width_ <= kWidestTable && rows() > width_) {
      if (std::optional<Grid> grid = with_coordinates()) return std::move(*grid);
    }
    if (!options_.columns.empty()) return as_list(columns(options_.columns));
    if (const auto parts = named_parts(); rectangular && width_ == 2 && parts) return as_list(columns(*parts));
    if (width_ == 1 && rectangular) return as_list(everything());
    if (rows() == 1 || (!shape_.empty() && (width_ != 2 || count() != 2 * checked_sites(shape_))))
      return as_list(everything());
    return rectangular ? as_matrix() : as_wrapped_list();
  }

 private:
  [[nodiscard]] std::size_t rows() const { return text_.widths.size(); }
  [[nodiscard]] std::size_t count() const { return text_.real.size(); }
  [[nodiscard]] double at(std::size_t row, std::size_t column) const { return text_.real[row * width_ + column]; }

  /// Whether the numbers rise or fall throughout and, unless they may be `uneven`, by equal steps.
  [[nodiscard]] bool is_axis(std::size_t first, std::size_t stride, std::size_t length, bool uneven) const {
    const auto tick = [&](std::size_t i) { return text_.real[first + i * stride]; };
    const double step = (tick(length - 1) - tick(0)) / static_cast<double>(length - 1);
    for (std::size_t i = 1; i < length; ++i) {
      const double share = (tick(i) - tick(i - 1)) / step;
      if (!(share > 0) || (!uneven && std::abs(share - 1) > 0.02)) return false;
    }
    return true;
  }

  /// A map whose first line and first column are its coordinates. The corner is empty or anything; gnuplot's
  /// "nonuniform matrix" has the number of columns there. Or a square map with coordinates in its first line alone.
  bool drop_axes() {
    constexpr std::size_t kFewestTicks = 4;  // three numbers are evenly spaced by chance too often
    if (rows() <= kFewestTicks || !text_.imaginary.empty()) return false;
    const std::size_t top = text_.widths[0];
    const std::size_t width = text_.widths[1];
    if (width < kFewestTicks || (top != width && top + 1 != width) || count() != top + width * (rows() - 1) ||
        std::count(text_.widths.begin() + 1, text_.widths.end(), width) + 1 != std::ssize(text_.widths))
      return false;
    const bool counted = top == width && text_.real[0] == static_cast<double>(width - 1);
    const bool both = width > kFewestTicks && is_axis(top + 1 - width, 1, width - 1, counted) &&
                      is_axis(top, width, rows() - 1, counted);
    const bool only_top = !both && top == width && rows() == width + 1 && is_axis(0, 1, width, false);
    // In a ramp of values every line looks like an axis.
    if ((!both && !only_top) || is_axis(top + 1, 1, width - 1, false)) return false;
    std::size_t position = 0;
    std::erase_if(text_.real, [&](double) {
      const std::size_t at = position++;
      return at < top || (both && (at - top) % width == 0);
    });
    text_.widths.pop_back();
    width_ = both ? width - 1 : width;
    text_.notes.emplace_back(both ? "its first line and its first column are taken as the axes of a map"
                                  : "its first line is taken as the labels of its columns");
    return true;
  }

  Grid as_map() {
    Grid grid = everything();
    grid.shape = {rows(), width_};
    return grid;
  }

  /// A first line with the sides or the count, or with the column labels 0, 1, 2 that pandas writes.
  void drop_numeric_heading() {
    if (rows() < 3) return;
    const std::size_t width = text_.widths[0];
    const auto first = std::span(text_.real).first(width);
    const std::size_t rest = count() - width;
    if (!std::ranges::all_of(first, [](double x) { return x >= 0 && x <= kMostSites && x == std::floor(x); })) return;
    if (std::ranges::all_of(text_.real, [](double x) { return x == std::floor(x); }) && width == text_.widths[1] &&
        (equal_sides(count(), 3) || equal_sides(count(), 2))) {
      return;  // a map of counts
    }
    const Shape sides(first.begin(), first.end());
    Shape labels(width);
    std::iota(labels.begin(), labels.end(), 0);
    const double product = std::accumulate(first.begin(), first.end(), 1.0, std::multiplies());
    if (width <= 3 && product == static_cast<double>(rest)) {
      if (width > 1 && shape_.empty()) shape_ = sides;
      text_.notes.push_back(fmt::format("its first line is taken as the size of the grid, {}", name_of(sides)));
    } else if (width == 1 && equal_sides(rest, 3) == Shape(3, sides[0])) {
      text_.notes.emplace_back("its first line is taken as the side of the grid");
    } else if (sides == labels &&
               (width == 1 ? equal_sides(rest, 3).has_value() || text_.widths[1] == 2 : rows() == width + 1)) {
      text_.notes.emplace_back("its first line is taken as the labels of its columns");
    } else {
      return;
    }
    text_.real.erase(text_.real.begin(), text_.real.begin() + std::ssize(sides));
    if (!text_.imaginary.empty())
      text_.imaginary.erase(text_.imaginary.begin(), text_.imaginary.begin() + std::ssize(sides));
    text_.widths.erase(text_.widths.begin());
  }

  /// The columns that the heading calls the real and the imaginary part.
  [[nodiscard]] std::optional<std::vector<std::size_t>> named_parts() const {
    std::vector<std::string> names = text_.names;
    std::erase(names, "psi");                                                       // of Re(psi)
    if (names.size() != width_ && names.size() + 1 != width_) return std::nullopt;  // an index may have no name
    std::vector<std::size_t> parts;
    for (const std::string_view start : {"re", "im"}) {
      const auto found = std::ranges::find_if(names, [&](const std::string& name) {
        return name.starts_with(start) || name.find(fmt::format("_{}", start)) != std::string::npos;
      });
      if (found == names.end()) return std::nullopt;
      parts.push_back(width_ - (names.end() - found));
    }
    return parts;
  }

  Grid everything() {
    Grid grid{.shape = {count()}, .complex = !text_.imaginary.empty()};
    if (!grid.complex) grid.values = std::move(text_.real);
    for (std::size_t i = 0; i < text_.imaginary.size(); ++i)
      grid.values.insert(grid.values.end(), {text_.real[i], text_.imaginary[i]});
    grid.notes = std::move(text_.notes);
    return grid;
  }

  /// The values in the order of the lines: one column, or a real and an imaginary one.
  Grid columns(const std::vector<std::size_t>& chosen) {
    if (chosen.size() == 2 && !text_.imaginary.empty())
      refuse("its numbers are complex already, so {} takes one", setting("column"));
    Grid grid{
        .shape = {rows()}, .complex = chosen.size() == 2 || !text_.imaginary.empty(), .notes = std::move(text_.notes)};
    for (std::size_t row = 0; row < rows(); ++row) {
      for (const std::size_t column : chosen) grid.values.push_back(at(row, column));
      if (!text_.imaginary.empty()) grid.values.push_back(text_.imaginary[row * width_ + chosen[0]]);
    }
    return grid;
  }

  /// A shape that the options give, or none, is the caller's to apply.
  [[nodiscard]] Grid as_list(Grid grid) const {
    const std::size_t sites = grid.shape[0];
    const std::optional<Shape> cube = equal_sides(sites, 3);
    if (!shape_.empty() && options_.shape.empty()) grid.shape = shape_;
    if (!shape_.empty() || !cube) return grid;
    grid.shape = *cube;
    grid.notes.push_back(fmt::format("its list of {} values is taken as a cube of {}; {} says otherwise", sites,
                                     name_of(*cube), setting("shape")));
    return grid;
  }

  Grid as_wrapped_list() {
    if (!equal_sides(count(), 3)) {
      refuse(
          "its lines differ in length, and its {} values are no perfect cube, so its format is not known; a plain list "
          "that has all its values needs {}",
          count(), setting("shape"));
    }
    return as_list(everything());
  }

  Grid as_matrix() {
    if (width_ == 2 && rows() > 2 && (!shape_.empty() || !equal_sides(count(), 3))) {
      refuse(
          "the meaning of its two columns is not clear; give {} 1,2 if they are a real and an imaginary part, "
          "or {} with the one that holds the values",
          setting("column"), setting("column"));
    }
    if (width_ == rows() + 1 && axis_in(0)) {
      for (std::vector<double>* numbers : {&text_.real, &text_.imaginary}) {
        std::size_t position = 0;
        std::erase_if(*numbers, [&](double) { return position++ % width_ == 0; });
      }
      --width_;
      text_.notes.emplace_back("its first column is taken as the labels of its rows");
    }
    const std::optional<Shape> cube = equal_sides(count(), 3);
    const bool wrapped = cube && (width_ <= kWidestTable || width_ == cube->front() || rows() == cube->front());
    Grid grid = as_map();
    if (rows() == width_ || !wrapped || options_.crop || options_.side || holds_eigenvectors(grid)) return grid;
    grid.shape = {rows() * width_};
    return as_list(std::move(grid));
  }

  [[nodiscard]] std::optional<Axis> axis_in(std::size_t column) const {
    Axis axis{column, std::vector<double>(rows())};
    for (std::size_t row = 0; row < rows(); ++row) axis.ticks[row] = at(row, column);
    if (!std::ranges::all_of(axis.ticks, [](double x) { return std::isfinite(x); })) return std::nullopt;
    std::ranges::sort(axis.ticks);
    axis.ticks.erase(std::ranges::unique(axis.ticks).begin(), axis.ticks.end());
    const double step =
        (axis.ticks.back() - axis.ticks.front()) / static_cast<double>(std::max<std::size_t>(axis.ticks.size() - 1, 1));
    const auto uneven = [&](double a, double b) {
      return !(std::abs(b - a - step) <= 0.2 * step);
    };  // they may be rounded
    return std::ranges::adjacent_find(axis.ticks, uneven) == axis.ticks.end() ? std::optional(std::move(axis))
                                                                              : std::nullopt;
  }

  /// Nothing if no columns are coordinates. The lines may come in any order.
  std::optional<Grid> with_coordinates() {
    std::vector<Axis> axes;
    std::vector<std::size_t> others, constants, counters;
    std::size_t sites = 1;
    for (std::size_t column = 0; column < width_; ++column) {
      if (std::ranges::count(options_.columns, column) > 0) continue;
      std::optional<Axis> axis = axis_in(column);
      const std::size_t ticks = axis ? axis->ticks.size() : 0;
      if (ticks == 1) {
        constants.push_back(column);
      } else if (ticks == rows()) {
        counters.push_back(column);
      } else if (ticks > 1 && sites < rows() && axes.size() < 3) {
        sites *= ticks;
        axes.push_back(std::move(*axis));
      } else {
        others.push_back(column);
      }
    }
    if (axes.size() < 2 && !counters.empty()) {  // a chain, whose values may happen to be few
      for (const Axis& axis : std::exchange(axes, {*axis_in(counters.front())})) others.push_back(axis.column);
      counters.erase(counters.begin());
      sites = rows();
    } else if (axes.size() < 2 ||
               (sites != rows() && others.empty() && constants.empty() && options_.columns.empty())) {
      return std::nullopt;  // at most a list of whole numbers
    }
    if (sites != rows()) {
      refuse(
          "its coordinates span {} sites, but it has {} lines; it lacks a site or has one twice, or it lists the "
          "entries of a sparse matrix, which is no state",
          sites, rows());
    }
    if (others.empty()) others = counters.empty() && !constants.empty() ? std::vector{constants.back()} : counters;
    return placed(axes, value_columns(others));
  }

  [[nodiscard]] std::vector<std::size_t> value_columns(const std::vector<std::size_t>& candidates) const {
    if (!options_.columns.empty()) return options_.columns;
    if (const auto parts = named_parts()) return *parts;
    if (candidates.size() != 1) {
      refuse(
          "it has {} columns beside its coordinates; choose the values with {}, counting from 1, or a real and "
          "an imaginary part as in {} 4,5",
          candidates.size(), setting("column"), setting("column"));
    }
    return candidates;
  }

  Grid placed(const std::vector<Axis>& axes, const std::vector<std::size_t>& chosen) {
    Grid grid = columns(chosen);
    const std::vector<double> by_line = grid.values;
    const std::size_t parts = grid.complex ? 2 : 1;
    std::vector<bool> filled(rows());
    for (std::size_t row = 0; row < rows(); ++row) {
      std::size_t site = 0;
      for (const Axis& axis : axes)
        site = site * axis.ticks.size() +
               (std::ranges::lower_bound(axis.ticks, at(row, axis.column)) - axis.ticks.begin());
      if (filled[site]) refuse("row {} of its data has the coordinates of an earlier one", row + 1);
      filled[site] = true;
      std::copy_n(&by_line[row * parts], parts, &grid.values[site * parts]);
    }
    grid.shape.clear();
    for (const Axis& axis : axes) grid.shape.push_back(axis.ticks.size());
    grid.is_chain = axes.size() == 1;
    return grid;
  }

  TextRows text_;
  const ReadOptions& options_;
  Shape shape_;
  std::size_t width_ = 0;
};

}  // namespace

Grid read_text(std::string_view text, const ReadOptions& options) {
  TextRows rows = read_rows(text);
  return with_notes(rows.notes, [&] { return Layout(std::move(rows), options).read(); });
}

}  // namespace mfss::formats
