#include "host/formats/wavefunction.hpp"

#include <algorithm>
#include <cfloat>
#include <cmath>

#if LDBL_MANT_DIG != 64
#include <boost/multiprecision/cpp_bin_float.hpp>
#endif

#include "host/formats/readers.hpp"
#include "host/formats/zip.hpp"
#include "host/text/files.hpp"
#include "host/text/numbers.hpp"
#include "host/text/words.hpp"

namespace mfss::formats {
namespace {

constexpr std::size_t kLongestFile = std::size_t{4} << 30U;

/// Refuses a header that claims too many sites. That of a .npy file also gives its length.
std::optional<std::size_t> check_claim(std::string_view start) {
  if (is_npy(start)) return npy_length(start);
  if (const std::optional<Shape> shape = cube_shape(start)) checked_sites(*shape);
  return std::nullopt;
}

Grid read_grid(std::string bytes, const std::string& name, const ReadOptions& options) {
  if (bytes.empty()) refuse("it is empty");
  const auto state_of = [&](Grid array) { return take_columns(std::move(array), options.columns); };
  if (is_zip(bytes)) return state_of(read_npz(bytes, options));
  if (!is_npy(bytes) && is_hdf5(bytes))
    return state_of(read_hdf5(bytes, options, std::filesystem::path(name).parent_path()));
  if (is_mat(bytes)) return state_of(read_mat(bytes, options));

  const auto refuse_dataset = [&] {
    if (!options.dataset.empty())
      refuse("{} does not apply to it; only HDF5, .npz and .mat files have named arrays", setting("dataset"));
  };
  if (is_npy(bytes) || is_sxm(bytes) || is_unk_records(bytes)) refuse_dataset();
  if (is_npy(bytes)) return state_of(read_npy(bytes));
  if (is_sxm(bytes)) return read_sxm(bytes, options);
  if (is_unk_records(bytes)) return read_unk_records(bytes, options);
  std::optional<std::string> decoded = text::decode(std::move(bytes));
  if (!decoded)
    refuse("its format is not known; save its numbers as .npy, .npz, HDF5, .mat of version 5 or later, or UTF-8 text");
  std::string& text = *decoded;
  std::filesystem::path plain = text::lower(name);
  if (plain.extension() == ".gz") plain = plain.stem();
  refuse_hamiltonian_text(text, plain.filename().string());
  refuse_dataset();
  if (is_matrix_market(text)) return state_of(read_matrix_market(text));
  if (is_unk_text(text, plain.filename().string())) return read_unk_text(text, options);
  if (plain.extension() == ".cube" || plain.extension() == ".cub" || cube_shape(text)) return read_cube(text, options);
  if (plain.extension() == ".xsf" || is_xsf(text)) return read_xsf(text, options);
  if (plain.filename() == "chgcar" || plain.filename() == "parchg" || is_vasp(text)) return read_vasp(text, options);
  if (std::optional<std::string> rewritten = in_common_notation(text)) text = std::move(*rewritten);
  return is_nested_list(text) ? state_of(read_nested_list(text)) : read_text(text, options);
}

/// A square matrix of eigenvectors could still be a map, if the user says so, but no other can.
void check_for_eigenvectors(const Grid& grid, const ReadOptions& options) {
  const bool is_square = grid.shape.size() == 2 && grid.shape[0] == grid.shape[1];
  if (is_square && !options.shape.empty()) return;
  const bool may_be_matrix = is_square && options.values != Values::intensity;
  if (may_be_matrix && !holds_eigenvectors(grid) && holds_hamiltonian(grid)) {
    refuse(
        "it is a Hermitian matrix, as a Hamiltonian is; mfss.eigenstates finds its states. Give {} {} if it is a map",
        setting("shape"), name_of(grid.shape));
  }
  if (!holds_eigenvectors(grid) && !(may_be_matrix && holds_nearly_orthonormal_columns(grid))) return;
  refuse("its columns are {}orthonormal, as an eigensolver's are; choose one state with {}{}",
         holds_eigenvectors(grid) ? "" : "nearly ", setting("column"),
         is_square ? fmt::format(", or give {} {} if it is a map", setting("shape"), name_of(grid.shape)) : "");
}

/// Without the sides of one, and as the options have it.
Shape final_shape(Grid& grid, const ReadOptions& options) {
  Shape own = grid.shape;
  Shape given = options.shape;
  const std::size_t sites = checked_sites(own);
  std::erase(own, 1);
  std::erase(given, 1);
  if (options.shape.empty()) {
    const std::optional<Shape> cube = own.size() == 1 ? equal_sides(sites, 3) : std::nullopt;
    if (cube && grid.is_chain) {
      grid.notes.push_back(fmt::format("it is taken as a chain, as it says; if it is a cube, give {} {}",
                                       setting("shape"), name_of(*cube)));
    } else if (cube) {
      grid.notes.push_back(fmt::format("its list of {} values is taken as a cube of {}; {} says otherwise", sites,
                                       name_of(*cube), setting("shape")));
      return *cube;
    } else if (own.size() == 1 && !grid.is_chain) {
      grid.notes.push_back(
          fmt::format("its {} values are no perfect cube, and are taken as a chain; if it is a grid, it lacks values "
                      "or needs {}",
                      sites, setting("shape")));
    }
    return own;
  }
  if (checked_sites(given) != sites)
    refuse("its {} values do not fit the shape {}, which has {}", sites, name_of(options.shape), checked_sites(given));
  if (own.size() > 1 && !std::ranges::is_permutation(own, given))
    refuse("it has the shape {}, where {} is given", name_of(own), name_of(options.shape));
  return own.size() > 1 ? own : given;
}

std::size_t final_side(const Shape& shape, const ReadOptions& options, bool is_density) {
  if (shape.empty()) refuse("it holds a single value");
  // A fourth axis is more often a list of states than a direction, so it must be asked for.
  const bool is_hypercube =
      shape.size() == 4 && (options.shape.size() == 4 || is_density) && std::ranges::count(shape, shape[0]) == 4;
  if (is_hypercube && options.side.value_or(shape[0]) == shape[0]) return shape[0];
  if (shape.size() > 3)
    refuse("its grid of {} has more than three dimensions; save one state a file, or give {} for a hypercube",
           name_of(shape), setting("shape"));
  const auto [shortest, longest] = std::ranges::minmax(shape);
  if (options.side > shortest) refuse("{} {} is beyond its grid of {}", setting("side"), *options.side, name_of(shape));
  if (shortest != longest && !options.crop && !options.side) {
    refuse(
        "the sides of its grid of {} are unequal, so λ = l/L is ambiguous; {} keeps {}. If it should have equal "
        "sides, it lacks values or needs {}",
        name_of(shape), setting("crop"), name_of(Shape(shape.size(), shortest)), setting("shape"));
  }
  return options.side.value_or(shortest);
}

/// A density from a Fourier series or a sum of orbitals dips below zero by about the last digit that is printed.
void zero_rounding_errors(Grid& grid) {
  constexpr double kRounding = 1e-5;  // of the largest value
  const double least = -kRounding * std::ranges::max(grid.values);
  const auto is_rounding = [&](double x) { return x < 0 && x >= least; };
  if (const auto count = std::ranges::count_if(grid.values, is_rounding); count > 0) {
    grid.notes.push_back(fmt::format("{} value(s), negative at the level of rounding, were set to 0", count));
    std::ranges::replace_if(grid.values, is_rounding, 0.0);
  }
}

void check_values(Grid& grid, const ReadOptions& options) {
  const std::size_t parts = grid.complex ? 2 : 1;
  const auto first = [&](auto wrong) {
    return static_cast<std::size_t>(std::ranges::find_if(grid.values, wrong) - grid.values.begin());
  };
  if (const std::size_t at = first([](double x) { return !std::isfinite(x); }); at < grid.values.size())
    refuse("value number {} is {}", at / parts + 1, std::isnan(grid.values[at]) ? "NaN" : "infinite");
  if (options.values == Values::intensity && !grid.complex) zero_rounding_errors(grid);
  const std::size_t negative = first([](double x) { return x < 0; });
  if (options.values == Values::intensity && grid.complex) refuse("its values are complex, so they are no intensities");
  if (options.values == Values::intensity && negative < grid.values.size())
    refuse("value number {} is {}, but an intensity cannot be negative", negative + 1, grid.values[negative]);
  if (!options.values && !grid.complex && negative == grid.values.size())
    grid.notes.push_back(
        fmt::format("its values are squared as amplitudes, though none is negative; for |ψ|², give {} intensity",
                    setting("values")));
}

double norm_of(const std::vector<double>& values, double unit, bool squared) {
  double sum = 0;
  for (const double value : values) sum += squared ? value / unit : (value / unit) * (value / unit);
  return sum;
}

/// Keeps the first `side` sites along each axis. Gives a warning if much of the norm is lost.
std::vector<Warning> crop(Grid& grid, const Shape& shape, std::size_t side, bool squared) {
  constexpr double kMostOfIt = 0.9;
  const double unit = std::abs(std::ranges::max(grid.values, {}, [](double x) { return std::abs(x); }));
  if (unit == 0) refuse("all its values are zero");
  const double whole = norm_of(grid.values, unit, squared);
  const std::size_t length = side * (grid.complex ? 2 : 1);
  const std::size_t rows = cell_count(side, static_cast<int>(shape.size())) / side;
  for (std::size_t row = 1; row < rows; ++row) {
    const std::size_t from = (row / side * shape[shape.size() - 2] + row % side) * shape.back() * (length / side);
    for (std::size_t i = 0; i < length; ++i) grid.values[row * length + i] = grid.values[from + i];
  }
  grid.values.resize(rows * length);
  const double share = norm_of(grid.values, unit, squared) / whole;
  if (share == 0) refuse("the crop to the first {} sites of each axis keeps none of its norm", side);
  grid.notes.push_back(
      fmt::format("its grid of {} is cropped to the first {} sites of each axis, which hold {:.3g}% of the norm",
                  name_of(shape), side, 100 * share));
  if (share >= kMostOfIt) return {};
  return {
      {"cropped",
       fmt::format("the crop keeps only {:.3g}% of the norm, so the moments are those of a part and not of the state",
                   100 * share)}};
}

// Stores know a state by the bits that `normalise` gives, so its sum has x86's 64 binary digits on every processor.
#if LDBL_MANT_DIG == 64
using LongSum = long double;
#else
using LongSum = boost::multiprecision::cpp_bin_float_double_extended;
#endif

void normalise(std::vector<double>& values, bool complex, bool squared) {
  double largest = 0;
  for (const double value : values) largest = std::max(largest, std::abs(value));
  if (largest == 0) refuse("all its values are zero");
  const std::size_t sites = values.size() / (complex ? 2 : 1);
  LongSum sum = 0;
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

}  // namespace

std::vector<text::Option> read_options() {
  return {{"values", "KIND", "what the file holds: amplitude (default) for ψ, or intensity for |ψ|²"},
          {"shape", "20x20x20", "the one to four sides of a plain list of values; the last index runs fastest"},
          {"crop", "", "if the sides are unequal, cut the longer ones to the shortest"},
          {"side", "L", "cut every side to L; a side with more divisors gives more box sizes"},
          {"dataset", "NAME",
           "the array in an HDF5, .npz or .mat file, or two as REAL,IMAGINARY (default: psi, or the only one)"},
          {"column", "N[,M]",
           "which column, eigenvector, orbital or grid to read, from 1; two are the real and imaginary parts"}};
}

ReadOptions parse_read_options(const text::Settings& settings) {
  ReadOptions options{.shape = whole_numbers(settings, "shape", 4, "must be one to four sides, such as 20x20x20"),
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
  ReadOptions own = options;
  if (grid.is_density && !own.values) {
    own.values = Values::intensity;
    grid.notes.emplace_back("its format holds densities, so its values are taken as |ψ|²");
  }
  const bool squared = own.values == Values::intensity;
  check_for_eigenvectors(grid, own);
  const Shape shape = with_notes(grid.notes, [&] { return final_shape(grid, own); });
  const std::size_t side = with_notes(grid.notes, [&] { return final_side(shape, own, grid.is_density); });
  check_values(grid, own);
  std::vector<Warning> warnings;
  if (std::ranges::max(shape) > side) warnings = crop(grid, shape, side, squared);
  normalise(grid.values, grid.complex, squared);
  return {static_cast<int>(shape.size()), static_cast<int>(side), std::move(grid.values), std::move(grid.notes),
          std::move(warnings)};
}

Wavefunction read_wavefunction(const std::filesystem::path& path, const ReadOptions& options) {
  const std::string name = path.string();
  return naming(name, [&] {
    return from_grid(read_grid(text::read_bytes(path, kLongestFile, check_claim), name, options), options);
  });
}

}  // namespace mfss::formats
