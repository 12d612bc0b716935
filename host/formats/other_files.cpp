#include <algorithm>
#include <array>

#include "host/formats/grid.hpp"
#include "host/formats/readers.hpp"
#include "host/text/words.hpp"

namespace mfss::formats {
namespace {

using namespace std::string_view_literals;

[[noreturn]] void refuse_matrix(std::string_view format, std::string_view loading) {
  refuse(
      "it is a Hamiltonian or another sparse matrix, in {}, and no state or table; in Python, {} and give it to "
      "mfss.eigenstates, whose vectors mfss.moments takes",
      format, loading);
}

std::vector<std::string_view> words_in(std::string_view line) {
  std::vector<std::string_view> words;
  for (std::string_view word; words.size() < 16 && !(word = take_word(line)).empty();) words.push_back(word);
  return words;
}

bool are_whole(std::span<const std::string_view> words) {
  return std::ranges::all_of(
      words, [](std::string_view word) { return word.find_first_not_of("-0123456789") == std::string_view::npos; });
}

/// A title, the numbers of orbitals and of lattice vectors, each vector's weight with 15 to a line, and then rows of a
/// vector, two orbitals and a complex entry.
bool is_wannier_hamiltonian(std::string_view text) {
  take_line(text);
  for (int line = 0; line < 2; ++line) {
    if (const auto words = words_in(take_line(text)); words.size() != 1 || !are_whole(words)) return false;
  }
  std::vector<std::string_view> words = words_in(take_line(text));
  for (int line = 0; line < 10'000 && !words.empty() && are_whole(words); ++line) words = words_in(take_line(text));
  return words.size() == 7 && are_whole(std::span(words).first(5));
}

/// Its third line begins with the kind of matrix, such as RSA for a real, symmetric and assembled one.
bool is_harwell_boeing(std::string_view text) {
  take_line(text);
  const auto counts = words_in(take_line(text));
  const auto third = words_in(take_line(text));
  const std::string kind = third.empty() ? "" : text::lower(third[0]);
  return counts.size() >= 4 && are_whole(counts) && kind.size() == 3 && "rcpi"sv.find(kind[0]) != std::string::npos &&
         "suhzr"sv.find(kind[1]) != std::string::npos && kind[2] == 'a';
}

}  // namespace

void refuse_hamiltonian_text(std::string_view text, const std::string& name) {
  std::string_view rest = text.substr(0, 1000);
  const std::string first = text::lower(text::trim(take_line(rest)));
  if (first.starts_with("%%matrixmarket") &&
      (first.find("array") == std::string::npos || first.find("general") == std::string::npos))
    refuse_matrix("the Matrix Market format", "load it with scipy.io.mmread");
  if (name.ends_with("_hr.dat") || name.ends_with("_tb.dat") || is_wannier_hamiltonian(text))
    refuse_matrix("Wannier90's format", "build a sample's matrix from it, as TBmodels or PythTB do,");
  if (is_harwell_boeing(text)) refuse_matrix("the Harwell-Boeing format", "load it with scipy.io.hb_read");
}

void refuse_sparse_part(const std::string& name, std::span<const std::string> all) {
  struct Layout {
    std::vector<std::string> parts;
    std::string_view format, loading;
  };
  constexpr std::string_view kSciPy = "SciPy's sparse format", kLoad = "load it (an .npz with scipy.sparse.load_npz)";
  const std::vector<Layout> layouts{
      {{"data", "indices", "indptr"}, kSciPy, kLoad},
      {{"data", "row", "col", "format"}, kSciPy, kLoad},
      {{"data", "coords", "format"}, kSciPy, kLoad},
      {{"data", "offsets", "format"}, kSciPy, kLoad},
      {{"data", "ir", "jc"}, "MATLAB's sparse format", "make a SciPy matrix of it"},
      {{"nzval", "rowval", "colptr"}, "Julia's sparse format", "make a SciPy matrix of it"}};
  const std::string group = name.substr(0, name.rfind('/') + 1);
  const std::string own = name.substr(group.size());
  for (const Layout& layout : layouts) {
    const auto is_there = [&](const std::string& part) { return std::ranges::count(all, group + part) > 0; };
    if ((own == "shape" || std::ranges::count(layout.parts, own) > 0) && std::ranges::all_of(layout.parts, is_there))
      refuse_matrix(layout.format, layout.loading);
  }
}

}  // namespace mfss::formats
