#include "host/declared/declaration.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>

namespace mfss::declared {
namespace {

nlohmann::json keys_of(const Term& term, const Declaration& model) {
  nlohmann::json keys{{"cell", std::span(term.cell).first(model.dimension)}, {"value", term.value}};
  if (term.from != kEverySite) keys["from"] = model.sites[term.from].name;
  if (term.to != kEverySite && term.to != term.from) keys["to"] = model.sites[term.to].name;
  if (term.phase != "0") keys["phase"] = term.phase;
  if (term.is_su2) keys["matrix"] = "su2";
  for (std::size_t i = 0; !term.is_su2 && term.matrix != unit_matrix(model.orbitals) && i < term.matrix.size(); ++i) {
    const ComplexNumber entry = term.matrix[i];
    keys["matrix"][i / model.orbitals].push_back(fmt::format("{}{:+}i", entry.real() + 0.0, entry.imag() + 0.0));
  }
  return keys;
}

}  // namespace

bool Declaration::is_complex() const {
  return std::ranges::any_of(terms, [](const Term& term) {
    return term.is_su2 || term.phase != "0" ||
           std::ranges::any_of(term.matrix, [](ComplexNumber entry) { return entry.imag() != 0; });
  });
}

std::string Declaration::label_of(std::size_t term) const {
  return term < own_terms ? fmt::format("model.term number {}", term + 1) : fmt::format("the {} lattice", lattice);
}

std::vector<int> Declaration::sites_meant_by(int site) const {
  if (site != kEverySite) return {site};
  std::vector<int> all(sites.size());
  std::iota(all.begin(), all.end(), 0);
  return all;
}

std::vector<ComplexNumber> unit_matrix(int orbitals) {
  std::vector<ComplexNumber> matrix(static_cast<std::size_t>(orbitals) * orbitals);
  for (std::size_t i = 0; i < matrix.size(); i += orbitals + 1) matrix[i] = 1;
  return matrix;
}

// These are the keys of [model], so that one reader serves both. A lattice's hops stand under "hops".
std::string stored_text(const Declaration& declaration) {
  nlohmann::json keys{
      {"dimension", declaration.dimension}, {"orbitals", declaration.orbitals}, {"control", declaration.control}};
  if (declaration.has_kramers_pairs) keys["symmetry"] = "symplectic";
  if (!declaration.lattice.empty()) keys["lattice"] = declaration.lattice;
  for (const Site& site : declaration.sites)
    keys["sites"][site.name] = std::span(site.position).first(declaration.dimension);
  for (const auto& [name, formula] : declaration.parameters) keys["parameters"][name] = formula;
  for (std::size_t i = 0; i < declaration.terms.size(); ++i)
    keys[i < declaration.own_terms ? "term" : "hops"].push_back(keys_of(declaration.terms[i], declaration));
  for (const Vacancy& vacancy : declaration.vacancies) {
    nlohmann::json& own = keys["vacancy"].emplace_back(nlohmann::json{{"probability", vacancy.probability}});
    if (vacancy.site != kEverySite) own["site"] = declaration.sites[vacancy.site].name;
  }
  return keys.dump();
}

}  // namespace mfss::declared
