#include <algorithm>
#include <cmath>
#include <complex>
#include <map>
#include <utility>

#include "host/formats/readers.hpp"
#include "host/formats/zip.hpp"

namespace mfss::formats {
namespace {

std::string listed(const std::vector<NamedArray>& arrays) {
  constexpr std::size_t kMostListed = 12;
  std::vector<std::string> names;
  for (std::size_t i = 0; i < std::min(arrays.size(), kMostListed); ++i) names.push_back(text::quote(arrays[i].name));
  return text::join(names, ", ");
}

/// What `mfss state` saves beside a psi that may have several components, or four dimensions.
constexpr const char* kOwnIntensity = "cell_intensity";

std::vector<std::string> chosen_by_default(const std::vector<NamedArray>& arrays) {
  constexpr std::size_t kMostCompared = 1000;  // every two are, and a file of more has no default anyway
  std::vector<std::vector<std::string>> pairs;
  for (const NamedArray& real : arrays) {
    for (std::size_t i = 0; i < arrays.size() && arrays.size() <= kMostCompared; ++i) {
      if (name_complex_parts(real.name, arrays[i].name)) pairs.push_back({real.name, arrays[i].name});
    }
  }
  const auto has = [&](const std::string& name) { return std::ranges::count(arrays, name, &NamedArray::name) > 0; };
  if (has("psi") && (has("psi_im") || has("psi_imag")) && pairs.empty())
    refuse("psi may be only a real part; choose with {} among {}, or both parts as in {} re,im", setting("dataset"),
           listed(arrays), setting("dataset"));
  if (has(kOwnIntensity) && has("psi") && has("potential")) return {kOwnIntensity};
  if (has("psi")) return {"psi"};
  if (pairs.size() == 1 && (arrays.size() == 2 || text::lower(pairs[0][0]).find("psi") != std::string::npos))
    return pairs[0];
  if (arrays.size() == 1) return {arrays[0].name};
  for (const NamedArray& array : arrays) {
    if (!array.problem.empty())
      refuse("it has no \"psi\"; choose with {} among {}. Of those, {} {}", setting("dataset"), listed(arrays),
             text::quote(array.name), array.problem);
  }
  return {"psi"};
}

/// Where the values of each state of an array are.
struct States {
  /// The states of a matrix that was stored the other way round, as Julia and Fortran leave one in HDF5, are its rows:
  /// there are never more states than sites.
  explicit States(const Grid& grid)
      : turned(grid.shape.size() == 2 &&
               (grid.reversed ? grid.shape[0] > grid.shape[1] : grid.shape[0] < grid.shape[1])),
        one_after_another(grid.reversed != turned),
        count(one_after_another ? grid.shape.front() : grid.shape.back()),
        sites(checked_sites(grid.shape) / count) {}

  [[nodiscard]] std::complex<double> at(const Grid& grid, std::size_t state, std::size_t site) const {
    const std::size_t place = one_after_another ? state * sites + site : site * count + state;
    return grid.complex ? std::complex(grid.values[2 * place], grid.values[2 * place + 1]) : grid.values[place];
  }

  bool turned, one_after_another;
  std::size_t count, sites;
};

constexpr double kPrintedDigits = 1e-3;  ///< allows for numbers that were printed with four digits

std::complex<double> overlap_of(const Grid& grid, std::size_t first, std::size_t second) {
  const States states(grid);
  std::complex<double> sum = 0;
  for (std::size_t site = 0; site < states.sites; ++site)
    sum += std::conj(states.at(grid, first, site)) * states.at(grid, second, site);
  return sum;
}

}  // namespace

bool name_complex_parts(const std::string& real, const std::string& imaginary) {
  const std::string a = text::lower(real);
  const std::string b = text::lower(imaginary);
  return std::ranges::any_of(
      std::initializer_list<std::pair<std::string, std::string>>{
          {"r", "i"}, {"re", "im"}, {"real", "imag"}, {"real", "imaginary"}},
      [&](const auto& parts) {
        const auto& [re, im] = parts;
        return (a.starts_with(re) && b == im + a.substr(re.size())) ||
               (a.ends_with(re) && b == a.substr(0, a.size() - re.size()) + im);
      });
}

Grid read_named(const std::vector<NamedArray>& arrays, const std::string& wanted,
                const std::function<Grid(const std::string&)>& read) {
  if (arrays.empty()) refuse("it has no dataset of numbers");
  const auto find = [&](const std::string& name) {
    return std::ranges::find(arrays, name.substr(name.starts_with('/') ? 1 : 0), &NamedArray::name);
  };
  std::vector<std::string> all(arrays.size());
  std::ranges::transform(arrays, all.begin(), &NamedArray::name);
  // A file may hold a state beside its Hamiltonian, and then the choice is the user's.
  constexpr std::size_t kMostPartsOfMatrix = 5;
  if (wanted.empty() && all.size() <= kMostPartsOfMatrix && std::ranges::count(all, "psi") == 0) {
    for (const std::string& name : all) refuse_sparse_part(name, all);
  }
  std::vector<std::string> names = wanted.empty() ? chosen_by_default(arrays) : std::vector{wanted};
  if (const auto parts = text::split(wanted, ','); parts.size() == 2 && find(wanted) == arrays.end())
    names = {parts.begin(), parts.end()};
  std::vector<Grid> grids;
  for (const std::string& name : names) {
    const auto found = find(name);
    if (found == arrays.end())
      refuse("it has no dataset of numbers called {}; choose with {} among {}", text::quote(name), setting("dataset"),
             listed(arrays));
    refuse_sparse_part(found->name, all);
    if (!found->problem.empty()) refuse("its dataset {} {}", text::quote(name), found->problem);
    grids.push_back(read(found->name));
  }
  Grid& grid = grids.front();
  if (names == std::vector<std::string>{kOwnIntensity}) grid.is_density = true;
  if (wanted.empty() && names.size() == 1 && names[0] != "psi" && names[0] != kOwnIntensity)
    grid.notes.push_back(fmt::format("its only array, {}, is taken as the state", text::quote(names[0])));
  if (grids.size() == 1) return std::move(grid);

  if (grid.complex || grids[1].complex || grid.shape != grids[1].shape || grid.reversed != grids[1].reversed)
    refuse("{} and {} are not two real arrays of one shape and order", text::quote(names[0]), text::quote(names[1]));
  const std::vector<double> real = std::exchange(grid.values, {});
  for (std::size_t i = 0; i < real.size(); ++i) grid.values.insert(grid.values.end(), {real[i], grids[1].values[i]});
  grid.complex = true;
  if (wanted.empty())
    grid.notes.push_back(fmt::format("{} and {} are taken as its real and imaginary parts", text::quote(names[0]),
                                     text::quote(names[1])));
  return std::move(grid);
}

Grid take_columns(Grid grid, const std::vector<std::size_t>& columns) {
  if (columns.empty()) return grid;
  const bool is_cube = grid.shape.size() == 3 && std::ranges::count(grid.shape, grid.shape[0]) == 3;
  if (grid.shape.size() < 2 || is_cube)
    refuse("{} does not apply to its array of {}, which is a single state", setting("column"), name_of(grid.shape));
  if (columns.size() == 2 && grid.complex)
    refuse("its numbers are complex already, so {} takes one", setting("column"));
  const States states(grid);
  if (std::ranges::max(columns) >= states.count)
    refuse("{} is beyond its {} column(s)", setting("column"), states.count);
  Grid taken{grid.shape, {}, grid.complex || columns.size() == 2, std::move(grid.notes)};
  taken.shape.erase(states.one_after_another ? taken.shape.begin() : taken.shape.end() - 1);
  for (std::size_t site = 0; site < states.sites; ++site) {
    for (const std::size_t column : columns) taken.values.push_back(states.at(grid, column, site).real());
    if (grid.complex) taken.values.push_back(states.at(grid, columns[0], site).imag());
  }
  if (states.turned)
    taken.notes.push_back(fmt::format("it has fewer rows than columns, so {} counts its rows", setting("column")));
  return taken;
}

bool holds_eigenvectors(const Grid& grid) {
  constexpr std::size_t kCompared = 4;
  if (grid.shape.size() != 2 || std::ranges::min(grid.shape) < 2) return false;
  const States states(grid);
  for (std::size_t i = 0; i < std::min(states.count, kCompared); ++i) {
    for (std::size_t j = 0; j <= i; ++j) {
      if (!(std::abs(overlap_of(grid, i, j) - (i == j ? 1.0 : 0.0)) < kPrintedDigits)) return false;
    }
  }
  return true;
}

bool holds_nearly_orthonormal_columns(const Grid& grid) {
  // A column's squared norm lies between the inverses of the overlap matrix's eigenvalues. Those of a normalised map
  // add up to 1, so that with eight columns or more some are too small.
  constexpr double kLeastNorm = 0.15;
  constexpr double kLargestNorm = 100;
  constexpr std::size_t kFewestColumns = 8;
  constexpr double kMeanCosine = 0.3;  // neighbouring columns of a smooth map are nearly parallel
  const std::size_t count = grid.shape[0];
  if (count < kFewestColumns) return false;
  std::vector<double> norms(count);
  double cosines = 0;
  for (std::size_t i = 0; i < count; ++i) {
    norms[i] = overlap_of(grid, i, i).real();
    if (!(norms[i] > kLeastNorm && norms[i] < kLargestNorm)) return false;
    if (i > 0) cosines += std::abs(overlap_of(grid, i, i - 1)) / std::sqrt(norms[i] * norms[i - 1]);
  }
  // The overlap matrix has ones on its diagonal, so the mean of the inverse norms is about 1 or a little less.
  double inverses = 0;
  for (const double norm : norms) inverses += 1 / norm / static_cast<double>(count);
  return cosines < kMeanCosine * static_cast<double>(count - 1) && inverses > 0.5 && inverses < 2;
}

bool holds_hamiltonian(const Grid& grid) {
  const States states(grid);
  const auto at = [&](std::size_t i, std::size_t j) { return states.at(grid, i, j); };
  const double least =
      kPrintedDigits * std::abs(std::ranges::max(grid.values, {}, [](double x) { return std::abs(x); }));
  std::size_t peak = 0;
  for (std::size_t i = 0; i < states.count; ++i) peak = std::abs(at(i, i)) > std::abs(at(peak, peak)) ? i : peak;
  bool is_product = std::abs(at(peak, peak)) > 0;  // f(x) f(y), such as a plane wave
  bool is_positive = true;                         // such as a decay from the middle
  for (std::size_t i = 0; i < states.count; ++i) {
    for (std::size_t j = 0; j <= i; ++j) {
      // Relative to the entries themselves, since all but a few of a localised state's are tiny.
      if (!(std::abs(at(i, j) - std::conj(at(j, i))) <=
            kPrintedDigits * (std::abs(at(i, j)) + kPrintedDigits * kPrintedDigits * least)))
        return false;
      is_product = is_product && std::abs(at(i, j) - at(i, peak) * at(peak, j) / at(peak, peak)) <= least;
      is_positive = is_positive && at(i, j).real() > 0;
    }
  }
  return least > 0 && !is_product && !is_positive;
}

Grid read_npz(std::string_view bytes, const ReadOptions& options) {
  constexpr std::string_view kEnding = ".npy";
  constexpr std::size_t kLongestHeader = 1 << 17U;
  const ZipArchive archive(bytes);
  std::vector<NamedArray> arrays;
  std::map<std::string, std::size_t> lengths;
  for (const std::string& name : archive.names()) {
    if (!name.ends_with(kEnding))
      refuse("it is a zip archive, but no .npz, since it holds {}; save the state as .npy or as text",
             text::quote(name));
    NamedArray array{name.substr(0, name.size() - kEnding.size())};
    try {
      const std::string start = archive.read_start(name, kLongestHeader);
      if (!is_npy(start)) refuse("it is no .npy array");
      if (checked_sites(npy_shape(start)) == 1) continue;  // such as an energy
      lengths[array.name] = npy_length(start);
    } catch (const std::invalid_argument& cause) {
      array.problem = fmt::format("cannot be read: {}", cause.what());
    }
    arrays.push_back(std::move(array));
  }
  return read_named(arrays, options.dataset, [&](const std::string& name) {
    return read_npy(archive.read(name + std::string(kEnding), lengths.at(name)));
  });
}

}  // namespace mfss::formats
