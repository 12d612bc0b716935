// Wannier90's seedname_hr.dat: a title, the numbers of functions and of cells, the degeneracy of each cell, and then
// lines of R₁ R₂ R₃ m n Re Im for ⟨m, 0|H|n, R⟩, which is still to be divided by that degeneracy.
#include <algorithm>
#include <sstream>

#include "host/base/errors.hpp"
#include "host/declared/declaration.hpp"
#include "host/text/files.hpp"
#include "host/text/numbers.hpp"
#include "host/text/words.hpp"

namespace mfss::declared {
namespace {

class HrNumbers {
 public:
  explicit HrNumbers(const std::filesystem::path& file) {
    const std::optional<std::string> decoded = text::decode(text::read_bytes(file, std::size_t{128} << 20U));
    if (!decoded) throw bad_input("it is not a text file");
    lines_.str(*decoded);
    std::string title;
    std::getline(lines_, title);
  }

  bool is_at_end() {
    for (std::string line; (words_ >> std::ws).eof() && std::getline(lines_, line); ++line_)
      words_ = std::istringstream(line);
    return words_.eof();
  }

  double number(const char* what) {
    if (is_at_end()) throw bad_input("it is cut short after line {}, where {} should follow", line_, what);
    std::string word;
    words_ >> word;
    const double value = text::parse_number(word).value_or(NAN);
    if (!std::isfinite(value))
      throw bad_input("line {}: {} is not a number, where {} should stand", line_, text::quote(word), what);
    return value;
  }

  int whole(const char* what, int least, int most) {
    const double value = number(what);
    if (value < least || value > most || value != std::floor(value))
      throw bad_input("line {}: {} is {}, and must be a whole number within the limits, {} to {}", line_, what, value,
                      least, most);
    return static_cast<int>(value);
  }

 private:
  std::istringstream lines_, words_;
  int line_ = 1;
};

using WannierEntries = std::map<std::tuple<CellOffset, int, int>, ComplexNumber>;

WannierEntries read_entries(HrNumbers& file, int functions) {
  const int pairs = functions * functions;
  std::vector<int> degeneracies(
      file.whole("the number of cells", 1, std::max(1, static_cast<int>(kMostWannierEntries) / pairs)));
  for (int& degeneracy : degeneracies) degeneracy = file.whole("a degeneracy", 1, 1000);
  WannierEntries entries;
  for (const int degeneracy : degeneracies) {
    for (int pair = 0; pair < pairs; ++pair) {
      CellOffset cell{};
      for (int axis = 0; axis < 3; ++axis)
        cell[axis] = file.whole("a cell's coordinate", -kLongestReach, kLongestReach);
      const int m = file.whole("a function's number", 1, functions);
      const int n = file.whole("a function's number", 1, functions);
      const ComplexNumber value{file.number("a real part"), file.number("an imaginary part")};
      if (!entries.try_emplace({cell, m - 1, n - 1}, value / static_cast<double>(degeneracy)).second)
        throw bad_input("the entry {} {} {} {} {} stands twice", cell[0], cell[1], cell[2], m, n);
    }
  }
  if (!file.is_at_end()) throw bad_input("it has more lines than its numbers of functions and cells say");
  return entries;
}

}  // namespace

std::vector<Term> wannier_lattice(const std::filesystem::path& file, std::optional<int> dimension,
                                  Declaration& declaration) {
  HrNumbers numbers(file);
  const int functions = numbers.whole("the number of functions", 1, kMostRowsInCell);
  const int orbitals = declaration.orbitals;
  if (functions % orbitals != 0)
    throw bad_input("its {} functions do not make sites of {} orbitals", functions, orbitals);
  const WannierEntries entries = read_entries(numbers, functions);

  int axes = 1;
  std::map<std::tuple<CellOffset, int, int>, Term> hops;
  for (const auto& [place, value] : entries) {
    const auto& [cell, m, n] = place;
    const CellOffset back{-cell[0], -cell[1], -cell[2]};
    const auto mirror = entries.find({back, n, m});
    const ComplexNumber other = mirror == entries.end() ? 0 : std::conj(mirror->second);
    constexpr double kLastDigit = 2e-5;  // the file has six decimals, and its maker's own errors reach the fifth
    if (std::abs(value - other) > kLastDigit * std::max(1.0, std::abs(value)))
      throw bad_input("it is not Hermitian: the entry {} {} {} {} {} is not the conjugate of that for the opposite hop",
                      cell[0], cell[1], cell[2], m + 1, n + 1);
    const int from = m / orbitals;
    const int to = n / orbitals;
    if (value + other == 0.0 || std::pair(cell, to) < std::pair(back, from)) continue;  // its conjugate is added anyway
    Term& hop = hops.try_emplace({cell, from, to}, Term{.from = from, .to = to, .cell = cell}).first->second;
    hop.matrix.resize(static_cast<std::size_t>(orbitals) * orbitals);
    hop.matrix[m % orbitals * orbitals + n % orbitals] = (value + other) / 2.0;
    axes = std::max(axes, cell[2] != 0 ? 3 : cell[1] != 0 ? 2 : 1);
  }
  if (dimension.value_or(axes) < axes)
    throw bad_input("it has hops along axis {}, but dimension = {}", axes, *dimension);
  declaration.dimension = dimension.value_or(axes);
  declaration.lattice = "Wannier90";
  for (int site = 1; site <= functions / orbitals; ++site) declaration.sites.push_back({std::to_string(site)});
  std::vector<Term> terms;
  terms.reserve(hops.size());
  for (auto& [place, hop] : hops) terms.push_back(std::move(hop));
  return terms;
}

}  // namespace mfss::declared
