// A model as the campaign file declares it: a cell of sites, and terms that are repeated in every cell. docs/models.md
// has its keys.
#pragma once

#include <array>
#include <filesystem>
#include <map>

#include "host/model/sparse_hamiltonian.hpp"
#include "host/text/settings.hpp"

namespace mfss::declared {

// These are far above any model that a computer could still solve at several sizes.
inline constexpr int kMostOrbitals = 64, kMostRowsInCell = 1024, kLongestReach = 32;
inline constexpr std::size_t kMostTerms = 2000, kMostWannierEntries = 1'000'000;

using CellOffset = std::array<int, 4>;

struct Site {
  std::string name;
  std::array<double, 4> position{};
};

inline constexpr int kEverySite = -1;

struct Term {
  [[nodiscard]] int end_for(int site) const { return to == kEverySite ? site : to; }
  [[nodiscard]] bool is_on(int site) const { return end_for(site) == site && cell == CellOffset{}; }

  int from = kEverySite;
  int to = kEverySite;  ///< which here means the same as `from`
  CellOffset cell{};
  std::string value = "1", phase = "0";
  std::vector<ComplexNumber> matrix;  ///< row by row
  bool is_su2 = false;                ///< the matrix is then drawn for each hop
};

struct Vacancy {
  int site = kEverySite;
  std::string probability;
};

struct Declaration {
  [[nodiscard]] int rows_in_cell() const { return static_cast<int>(sites.size()) * orbitals; }
  [[nodiscard]] bool is_complex() const;
  /// For messages.
  [[nodiscard]] std::string label_of(std::size_t term) const;
  /// All sites, or that one.
  [[nodiscard]] std::vector<int> sites_meant_by(int site) const;

  int dimension = 3, orbitals = 1;
  std::vector<Site> sites;  ///< by name, shorter ones first
  std::string control = "W";
  bool has_kramers_pairs = false;
  std::vector<std::pair<std::string, std::string>> parameters;  ///< each after those that it uses
  std::vector<Term> terms;  ///< the user's own, and then those of a named lattice or of a file
  std::size_t own_terms = 0;
  std::vector<Vacancy> vacancies;
  std::string lattice;  ///< its name, or "Wannier90"; empty if the user has given the sites
};

/// Those keys of [model] that make it a declared one.
const std::vector<std::string>& declaring_keys();

/// From the keys of [model]. `hr` is the file that they name. Throws std::invalid_argument, with the term, for a
/// mistake.
Declaration declaration_from(const Json& keys, const std::filesystem::path& hr = {});

/// The whole model as JSON. It is the same text for any order of the keys and any spaces.
std::string stored_text(const Declaration& declaration);
Declaration declaration_in(const std::string& stored);

// Both set the dimension, the sites and the name, and give the hops. `dimension` is that which the user has given.
std::vector<Term> named_lattice(const std::string& name, std::optional<int> dimension, Declaration& declaration);
std::vector<Term> wannier_lattice(const std::filesystem::path& file, std::optional<int> dimension,
                                  Declaration& declaration);

std::vector<ComplexNumber> unit_matrix(int orbitals);

}  // namespace mfss::declared
