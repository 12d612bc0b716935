#include "mfss/formats/wavefunction.hpp"

#include <algorithm>
#include <cmath>

#include "mfss/formats/file_bytes.hpp"
#include "mfss/formats/readers.hpp"
#include "mfss/text/decode.hpp"
#include "mfss/text/numbers.hpp"
#include "mfss/text/words.hpp"

namespace mfss::formats {
namespace {

void check_claim(std::string_view start) {
  if (is_npy(start)) checked_sites(npy_shape(start));
  if (const std::optional<Shape> shape = cube_shape(start)) checked_sites(*shape);
}

Grid read_grid(std::string bytes, const std::string& name, const ReadOptions& options) {
  bytes = unpacked(std::move(bytes), check_claim);
  if (bytes.empty()) refuse("it is empty");
  if (is_npy(bytes)) return read_npy(bytes);
  if (is_hdf5(bytes)) return read_hdf5(bytes, options);
  if (bytes.starts_with("PK\x03\x04"))
    refuse("it is a zip archive, such as .npz or .xlsx; save one array as .npy or as text");
  const std::string text = text::decode(std::move(bytes), "it is not .npy or HDF5, and it");
  std::filesystem::path plain = text::lower(name);
  if (plain.extension() == ".gz") plain = plain.stem();
  if (plain.extension() == ".cube" || plain.extension() == ".cub" || cube_shape(text)) return read_cube(text, options);
  return read_text(text, options);
}

/// Without the sides of one, and as the options have it.
Shape final_shape(Grid& grid, const ReadOptions& options) {
  Shape own = grid.shape;
  Shape given = options.shape;
  const std::size_t sites = checked_sites(own);
  std::erase(own, 1);
  std::erase(given, 1);
  if (options.shape.empty()) {
    if (const std::optional<Shape> cube = equal_sides(sites, 3); cube && own.size() == 1)
      grid.notes.push_back(
          fmt::format("it is taken as a chain, as it says; if it is a cube, give --shape {}", name_of(*cube)));
    return own;
  }
  if (checked_sites(given) != sites)
    refuse("its {} values do not fit the shape {}, which has {}", sites, name_of(options.shape), checked_sites(given));
  if (own.size() > 1 && !std::ranges::is_permutation(own, given))
    refuse("it has the shape {}, where {} is given", name_of(own), name_of(options.shape));
  return own.size() > 1 ? own : given;
}

std::size_t final_side(const Shape& shape, const ReadOptions& options) {
  if (shape.empty()) refuse("it holds a single value");
  if (shape.size() > 3) refuse("its grid of {} has more than three dimensions; save one state a file", name_of(shape));
  const auto [shortest, longest] = std::ranges::minmax(shape);
  if (options.side > shortest) refuse("--side {} is beyond its grid of {}", *options.side, name_of(shape));
  if (shortest != longest && !options.crop && !options.side) {
    refuse(
        "the sides of its grid of {} are unequal, so λ = l/L is ambiguous; --crop keeps {}. If it should have equal "
        "sides, it is cut short or needs --shape",
        name_of(shape), name_of(Shape(shape.size(), shortest)));
  }
  return options.side.value_or(shortest);
}

void check_values(Grid& grid, const ReadOptions& options) {
  const std::size_t parts = grid.complex ? 2 : 1;
  const auto first = [&](auto wrong) {
    return static_cast<std::size_t>(std::ranges::find_if(grid.values, wrong) - grid.values.begin());
  };
  if (const std::size_t at = first([](double x) { return !std::isfinite(x); }); at < grid.values.size())
    refuse("value number {} is {}", at / parts + 1, std::isnan(grid.values[at]) ? "NaN" : "infinite");
  const std::size_t negative = first([](double x) { return x < 0; });
  if (options.values == Values::intensity && grid.complex) refuse("its values are complex, so they are no intensities");
  if (options.values == Values::intensity && negative < grid.values.size())
    refuse("value number {} is {}, but an intensity cannot be negative", negative + 1, grid.values[negative]);
  if (!options.values && !grid.complex && negative == grid.values.size())
    grid.notes.emplace_back(
        "its values are squared as amplitudes, though none is negative; for |ψ|², give --values intensity");
}

/// Keeps the first `side` sites along each axis.
void crop(Grid& grid, const Shape& shape, std::size_t side) {
  const std::size_t length = side * (grid.complex ? 2 : 1);
  const std::size_t rows = cell_count(side, static_cast<int>(shape.size())) / side;
  for (std::size_t row = 1; row < rows; ++row) {
    const std::size_t from = (row / side * shape[shape.size() - 2] + row % side) * shape.back() * (length / side);
    for (std::size_t i = 0; i < length; ++i) grid.values[row * length + i] = grid.values[from + i];
  }
  grid.values.resize(rows * length);
  grid.notes.push_back(
      fmt::format("its grid of {} is cropped to the first {} sites of each axis", name_of(shape), side));
}

void normalise(std::vector<double>& values, bool complex, bool squared) {
  double largest = 0;
  for (const double value : values) largest = std::max(largest, std::abs(value));
  if (largest == 0) refuse("all its values are zero");
  const std::size_t sites = values.size() / (complex ? 2 : 1);
  long double sum = 0;
  for (std::size_t i = 0; i < sites; ++i) {  // scaled first, so that no square overflows
    const double real = values[complex ? 2 * i : i] / largest;
    const double imaginary = complex ? values[2 * i + 1] / largest : 0;
    sum += values[i] = squared ? real : real * real + imaginary * imaginary;
  }
  values.resize(sites);
  const auto scale = static_cast<double>(1 / sum);
  for (double& value : values) value *= scale;
}

std::vector<std::size_t> whole_numbers(const text::Settings& settings, const std::string& name, std::size_t most_count,
                                       const std::string& rule) {
  if (!settings.has(name)) return {};
  std::string typed = text::lower(settings.string(name).value_or(""));
  for (std::size_t at = 0; (at = typed.find("×")) != std::string::npos;) typed.erase(at, 1)[at] = ',';
  std::ranges::replace(typed, 'x', ',');
  std::vector<std::size_t> numbers;
  for (const std::string_view piece : text::split(typed, ',')) {
    const double number = text::parse_number(piece).value_or(0);
    if (!(number >= 1 && number <= 1e18) || number != std::floor(number) || numbers.size() == most_count)
      settings.refuse(name, rule);
    numbers.push_back(static_cast<std::size_t>(number));
  }
  return numbers;
}

Wavefunction naming(const std::string& name, const std::function<Wavefunction()>& read) {
  try {
    return read();
  } catch (const std::invalid_argument& cause) {
    refuse("{}: {}", name, cause.what());
  }
}

}  // namespace

std::vector<text::Option> read_options() {
  return {{"values", "KIND", "amplitude (default) for ψ, or intensity for |ψ|²"},
          {"shape", "20x20x20", "of a plain list, in one to three dimensions; the last index runs fastest"},
          {"crop", "", "if the sides are unequal, cut the longer ones to the shortest"},
          {"side", "L", "cut every side to L, such as to one with more divisors"},
          {"dataset", "NAME", "of an HDF5 file (default: psi, or its only array)"},
          {"column", "N[,M]", "from 1: which column or orbital has the values, or their real and imaginary parts"}};
}

ReadOptions parse_read_options(const text::Settings& settings) {
  ReadOptions options{.shape = whole_numbers(settings, "shape", 3, "must be one to three sides, such as 20x20x20"),
                      .crop = settings.flag("crop"),
                      .side = settings.integer("side", 2, kMostSites),
                      .dataset = settings.string("dataset").value_or(""),
                      .columns = whole_numbers(settings, "column", 2, "must be one or two column numbers, from 1")};
  checked_sites(options.shape);
  for (std::size_t& column : options.columns) --column;
  if (const auto kind = settings.choice("values", {"amplitude", "intensity"}))
    options.values = static_cast<Values>(*kind);
  return options;
}

Wavefunction from_grid(Grid grid, const ReadOptions& options) {
  const Shape shape = with_notes(grid.notes, [&] { return final_shape(grid, options); });
  const std::size_t side = with_notes(grid.notes, [&] { return final_side(shape, options); });
  check_values(grid, options);
  if (std::ranges::max(shape) > side) crop(grid, shape, side);
  normalise(grid.values, grid.complex, options.values == Values::intensity);
  return {static_cast<int>(shape.size()), static_cast<int>(side), std::move(grid.values), std::move(grid.notes)};
}

Wavefunction parse_wavefunction(std::string bytes, const std::string& name, const ReadOptions& options) {
  return naming(name, [&] { return from_grid(read_grid(std::move(bytes), name, options), options); });
}

Wavefunction read_wavefunction(const std::filesystem::path& path, const ReadOptions& options) {
  const std::string name = path.string();
  return naming(name, [&] { return from_grid(read_grid(read_bytes(path, check_claim), name, options), options); });
}

}  // namespace mfss::formats
