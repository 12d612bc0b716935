// Reads the keys of a declared model, and names its mistakes.
#include <algorithm>
#include <set>

#include "host/base/errors.hpp"
#include "host/declared/declaration.hpp"
#include "host/declared/formula.hpp"
#include "host/model/sample.hpp"
#include "host/text/numbers.hpp"
#include "host/text/words.hpp"

namespace mfss::declared {
namespace {

std::string shown(const Json& value) {
  return text::quote(value.is_string() ? value.get<std::string>() : value.dump());
}

void allow_keys(const Json& keys, const std::vector<std::string>& known) {
  if (!keys.is_object()) throw bad_input("{} is not a table with the keys {}", shown(keys), text::join(known, ", "));
  for (const auto& [name, value] : keys.items()) {
    if (std::ranges::count(known, name) == 0)
      throw bad_input("{} is not a known key; did you mean {}?", text::quote(name), text::nearest(name, known));
  }
}

/// A single value counts as a list of one.
Json list_at(const Json& keys, const char* name) {
  const Json value = keys.value(name, Json::array());
  return value.is_array() ? value : Json::array({value});
}

int whole_number(const Json& value, const char* what, int least, int most) {
  const double number = value.is_number() ? value.get<double>() : NAN;
  if (!(number >= least && number <= most) || number != std::floor(number))
    throw bad_input("{}: {} is not a whole number within the limits, {} to {}", what, shown(value), least, most);
  return static_cast<int>(number);
}

std::string text_in(const Json& value, const char* what) {
  if (!value.is_string()) throw bad_input("{}: {} is not text in quotes", what, shown(value));
  return value;
}

/// Such as 2, "-0.5i" or "1 + 2i".
ComplexNumber complex_in(const Json& value) {
  std::string typed = value.is_string() ? value.get<std::string>() : value.dump();
  std::erase(typed, ' ');
  std::optional<double> real = 0;
  std::optional<double> imaginary = 0;
  if (typed.ends_with('i') || typed.ends_with('j')) {
    typed.pop_back();
    if (typed.ends_with('*')) typed.pop_back();
    if (typed.empty() || typed.ends_with('+') || typed.ends_with('-')) typed += '1';
    std::size_t sign = typed.size() - 1;
    while (sign > 0 && ((typed[sign] != '+' && typed[sign] != '-') || std::tolower(typed[sign - 1]) == 'e')) --sign;
    imaginary = text::parse_number(typed.substr(sign));
    if (sign > 0) real = text::parse_number(typed.substr(0, sign));
  } else {
    real = text::parse_number(typed);
  }
  if (!real || !imaginary || !std::isfinite(*real + *imaginary))
    throw bad_input(R"(matrix: {} is not a finite number such as 2 or "1-0.5i"; a formula belongs in value)",
                    shown(value));
  return {*real, *imaginary};
}

/// Whether a has an entry where the adjoint of b has one.
bool meets_adjoint(const Term& a, const Term& b, int orbitals) {
  for (int i = 0; i < orbitals * orbitals; ++i) {
    if (a.matrix[i] != 0.0 && b.matrix[i % orbitals * orbitals + i / orbitals] != 0.0) return true;
  }
  return false;
}

class KeyReader {
 public:
  explicit KeyReader(const Json& keys) : keys_(keys) {}

  Declaration read(const std::filesystem::path& hr, bool is_stored) {
    if (keys_.contains("orbitals"))
      model_.orbitals = whole_number(keys_["orbitals"], "model.orbitals", 1, kMostOrbitals);
    if (keys_.contains("control")) model_.control = text_in(keys_["control"], "model.control");
    const Symmetry symmetry = parse_symmetry(
        "model.symmetry", text::lower(text_in(keys_.value("symmetry", Json("orthogonal")), "model.symmetry")));
    model_.has_kramers_pairs = symmetry == Symmetry::symplectic;
    const bool is_bare =
        !is_stored && keys_.contains("lattice") && !keys_.contains("term") && !keys_.contains("vacancy");
    if (is_bare && model_.has_kramers_pairs && !keys_.contains("orbitals")) model_.orbitals = 2;
    if (!is_bare && keys_.contains("distribution"))
      throw bad_input(
          "model.distribution is for a named lattice without terms or vacancies; in a term, use box(), normal() or "
          "cauchy()");

    std::vector<Term> hops = read_lattice(hr, is_stored);
    if (model_.rows_in_cell() > kMostRowsInCell)
      throw bad_input("model: a cell has {} rows, and the limit is {}", model_.rows_in_cell(), kMostRowsInCell);
    read_parameters();
    if (is_bare) add_usual_disorder(symmetry, hops);
    read_terms();
    model_.own_terms = model_.terms.size();
    for (const Json& hop : list_at(keys_, "hops")) hops.push_back(term_from(hop));
    model_.terms.insert(model_.terms.end(), hops.begin(), hops.end());
    read_vacancies();
    require_control();
    return model_;
  }

 private:
  std::vector<Term> read_lattice(const std::filesystem::path& hr, bool is_stored) {
    std::optional<int> dimension;
    if (keys_.contains("dimension")) dimension = whole_number(keys_["dimension"], "model.dimension", 1, 4);
    if (is_stored) {
      model_.lattice = keys_.value("lattice", "");
    } else if (keys_.count("sites") + keys_.count("lattice") + keys_.count("hr") > 1) {
      throw bad_input("model: sites, lattice and hr each give the sites, so only one of them may stand");
    } else if (keys_.contains("hr")) {
      return naming("model.hr: " + hr.string(), [&] { return wannier_lattice(hr, dimension, model_); });
    } else if (keys_.contains("lattice")) {
      return named_lattice(text::lower(text_in(keys_["lattice"], "model.lattice")), dimension, model_);
    }
    model_.dimension = dimension.value_or(3);
    const Json sites = keys_.value("sites", Json{{"A", std::vector(model_.dimension, 0)}});
    if (!sites.is_object() || sites.empty())
      throw bad_input("model.sites: {} is not a table such as {{ A = [0, 0], B = [0.5, 0.5] }}", shown(sites));
    for (const auto& [name, position] : sites.items()) {
      const Json coordinates = position.is_array() ? position : Json::array({position});
      const auto is_near = [](const Json& x) { return x.is_number() && std::abs(x.get<double>()) <= kLongestReach; };
      if (std::ssize(coordinates) != model_.dimension || !std::ranges::all_of(coordinates, is_near))
        throw bad_input("model.sites: {} needs {} coordinate(s), in units of the cell, but has {}", text::quote(name),
                        model_.dimension, shown(position));
      std::ranges::copy(coordinates.get<std::vector<double>>(), model_.sites.emplace_back(Site{name}).position.begin());
    }
    std::ranges::sort(model_.sites, {}, [](const Site& site) { return std::pair(site.name.size(), site.name); });
    return {};
  }

  void read_parameters() {
    const Json given = keys_.value("parameters", Json::object());
    if (!given.is_object()) throw bad_input("model.parameters: {} is not a table such as {{ t = 0.1 }}", shown(given));
    if (given.size() > kMostTerms) throw bad_input("model.parameters: the limit is {} of them", kMostTerms);
    names_ = {"L"};
    const auto add_name = [&](const std::string& name) {
      const auto axes = std::span(kAxes).first(model_.dimension);
      if (!can_name_parameter(name) || name == "L" || std::ranges::count(axes, name) > 0)
        throw bad_input("model: {} cannot name a parameter; take a word that formulas do not use otherwise",
                        text::quote(name));
      names_.push_back(name);
    };
    add_name(model_.control);
    if (given.contains(model_.control))
      throw bad_input(
          "model.parameters: {} is the control parameter, whose values the campaign gives; leave it out, or name "
          "another as control",
          model_.control);
    for (const auto& [name, value] : given.items()) add_name(name);
    std::map<std::string, std::string> waiting;
    for (const auto& [name, value] : given.items())
      waiting[name] =
          naming("model.parameters." + name, [&, &value = value] { return checked_formula(value, names_); });
    while (!waiting.empty()) {
      const auto ready = std::ranges::find_if(waiting, [&](const auto& entry) {
        return std::ranges::none_of(names_in(entry.second),
                                    [&](const std::string& name) { return waiting.contains(name); });
      });
      if (ready == waiting.end())
        throw bad_input("model.parameters.{}: the parameters depend on each other in a circle", waiting.begin()->first);
      model_.parameters.emplace_back(*ready);
      waiting.erase(ready);
    }
    names_.insert(names_.end(), kAxes.begin(), kAxes.begin() + model_.dimension);
  }

  /// That of the built-in models.
  void add_usual_disorder(Symmetry symmetry, std::vector<Term>& hops) {
    constexpr std::array kSiteEnergies{"*box()", "*normal()/sqrt(12)", "*cauchy()"};
    const Distribution distribution = parse_distribution(
        "model.distribution", text::lower(text_in(keys_.value("distribution", Json("box")), "model.distribution")));
    if (model_.has_kramers_pairs && model_.orbitals != 2)
      throw bad_input("model.orbitals: a symplectic lattice without terms has 2");
    model_.terms.push_back({.value = model_.control + kSiteEnergies.at(static_cast<std::size_t>(distribution)),
                            .matrix = unit_matrix(model_.orbitals)});
    for (Term& hop : hops) {
      if (symmetry == Symmetry::unitary) hop.phase = "2*pi*uniform()";
      if (model_.has_kramers_pairs) hop.is_su2 = true, hop.matrix.assign(4, 1);
    }
  }

  [[nodiscard]] int site_at(const Json& keys, const char* key) const {
    if (!keys.contains(key)) return kEverySite;
    const std::string name = keys[key].is_string() ? keys[key].get<std::string>() : keys[key].dump();
    const auto found = std::ranges::find(model_.sites, name, &Site::name);
    if (found != model_.sites.end()) return static_cast<int>(found - model_.sites.begin());
    std::vector<std::string> names(model_.sites.size());
    std::ranges::transform(model_.sites, names.begin(), [](const Site& site) { return text::quote(site.name); });
    throw bad_input("{}: {} is not a site; there are {}", key, text::quote(name), text::join(names, ", "));
  }

  void read_matrix(const Json& given, Term& term) const {
    const auto orbitals = static_cast<std::size_t>(model_.orbitals);
    term.matrix.clear();
    if (given == "su2") {
      if (orbitals != 2) throw bad_input("matrix: su2 needs orbitals = 2");
      term.is_su2 = true;
      return term.matrix.assign(4, 1);
    }
    const auto is_full = [&](const Json& list) { return list.is_array() && list.size() == orbitals; };
    if (!is_full(given) || !std::ranges::all_of(given, is_full))
      throw bad_input(R"(matrix: {0} is not "su2", nor {1} row(s) of {1} number(s), as orbitals = {1} needs)",
                      shown(given), orbitals);
    for (const Json& row : given) std::ranges::transform(row, std::back_inserter(term.matrix), complex_in);
  }

  void require_hermitian(const Term& term) const {
    if (term.phase != "0") throw bad_input("it lies on one site, so it can have no phase");
    const int orbitals = model_.orbitals;
    for (int i = 0; i < orbitals * orbitals; ++i) {
      // Typed entries are equal, and computed ones differ by rounding.
      if (term.is_su2 ||
          std::abs(term.matrix[i] - std::conj(term.matrix[i % orbitals * orbitals + i / orbitals])) >
              1e-13 * std::abs(std::ranges::max(term.matrix, {}, [](ComplexNumber z) { return std::norm(z); })))
        throw bad_input("it lies on one site, so its matrix must be Hermitian");
    }
  }

  [[nodiscard]] Term term_from(const Json& keys) const {
    allow_keys(keys, {"from", "to", "cell", "value", "phase", "matrix"});
    Term term{.from = site_at(keys, "from"), .to = site_at(keys, "to"), .matrix = unit_matrix(model_.orbitals)};
    const Json cell = list_at(keys, "cell");
    if (keys.contains("cell") && std::ssize(cell) != model_.dimension)
      throw bad_input("cell: {} needs {} number(s), one for each dimension", shown(cell), model_.dimension);
    for (std::size_t axis = 0; axis < cell.size(); ++axis)
      term.cell[axis] = whole_number(cell[axis], "cell", -kLongestReach, kLongestReach);
    if (keys.contains("value")) term.value = naming("value", [&] { return checked_formula(keys["value"], names_); });
    if (keys.contains("phase")) term.phase = naming("phase", [&] { return checked_formula(keys["phase"], names_); });
    if (keys.contains("matrix")) read_matrix(keys["matrix"], term);
    if (std::ranges::any_of(model_.sites_meant_by(term.from), [&](int site) { return term.is_on(site); }))
      require_hermitian(term);
    return term;
  }

  void read_terms() {
    const Json terms = list_at(keys_, "term");
    if (terms.size() > kMostTerms)
      throw bad_input("model.term: there are {}, and the limit is {}", terms.size(), kMostTerms);
    std::multimap<std::tuple<int, int, CellOffset>, std::size_t> hops;
    for (const Json& keys : terms) {
      const std::size_t number = model_.terms.size();
      naming(fmt::format("model.term number {}", number + 1), [&] {
        const Term& term = model_.terms.emplace_back(term_from(keys));
        CellOffset back{};
        std::ranges::transform(term.cell, back.begin(), std::negate());
        for (const int site : model_.sites_meant_by(term.from)) {
          if (term.is_on(site)) continue;
          for (auto [other, end] = hops.equal_range({term.end_for(site), site, back}); other != end; ++other) {
            if (meets_adjoint(term, model_.terms[other->second], model_.orbitals))
              throw bad_input("it is the conjugate hop of number {}, which is added for you; leave one of them out",
                              other->second + 1);
          }
          hops.emplace(std::tuple(site, term.end_for(site), term.cell), number);
        }
      });
    }
  }

  void read_vacancies() {
    const Json vacancies = list_at(keys_, "vacancy");
    if (vacancies.size() > kMostTerms) throw bad_input("model.vacancy: the limit is {} of them", kMostTerms);
    for (const Json& keys : vacancies) {
      model_.vacancies.push_back(naming(fmt::format("model.vacancy number {}", model_.vacancies.size() + 1), [&] {
        allow_keys(keys, {"site", "probability"});
        if (!keys.contains("probability")) throw bad_input("probability is missing");
        return Vacancy{site_at(keys, "site"), checked_formula(keys["probability"], names_)};
      }));
    }
  }

  void require_control() const {
    std::set<std::string> used;
    for (const Term& term : model_.terms) used.merge(names_in(term.value + " " + term.phase));
    for (const Vacancy& vacancy : model_.vacancies) used.merge(names_in(vacancy.probability));
    for (auto each = model_.parameters.rbegin(); each != model_.parameters.rend(); ++each) {
      if (used.contains(each->first)) used.merge(names_in(each->second));
    }
    if (!used.contains(model_.control))
      throw bad_input(
          R"text(model: no term or vacancy uses the control parameter {0}; add one, such as value = "{0} * box()", or name another as control)text",
          model_.control);
  }

  const Json& keys_;
  Declaration model_;
  std::vector<std::string> names_;  ///< that a formula may use
};

}  // namespace

const std::vector<std::string>& declaring_keys() {
  static const std::vector<std::string> kKeys{"sites", "orbitals", "parameters", "term", "vacancy", "lattice", "hr"};
  return kKeys;
}

Declaration declaration_from(const Json& keys, const std::filesystem::path& hr) {
  return KeyReader(keys).read(hr, false);
}

Declaration declaration_in(const std::string& stored) { return KeyReader(Json::parse(stored)).read({}, true); }

}  // namespace mfss::declared
