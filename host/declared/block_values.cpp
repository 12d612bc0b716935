#include <algorithm>
#include <numbers>

#include "host/base/errors.hpp"
#include "host/declared/block.hpp"
#include "host/model/built_in.hpp"
#include "host/text/words.hpp"

namespace mfss::declared {
namespace {

BadInput bad_value(const std::string& label, const std::string& formula, double value, const Declaration& model,
                   const SampleKey& key, const Variables& variables) {
  return bad_input("{}: {} is {} at ({}), L = {}, {} = {}, and must be {}", label, text::quote(formula), value,
                   fmt::join(std::span(variables.position).first(model.dimension), ", "), key.size, model.control,
                   key.disorder, label.starts_with("model.vacancy") ? "from 0 to 1" : "finite");
}

double probability_of(std::size_t vacancy, const Formula& formula, const Declaration& model, const SampleKey& key,
                      Variables& variables) {
  constexpr double kRounding = 1e-12;  // as in 1 − 3p at p = 1/3
  const double value = variables.value_of(formula);
  if (value >= -kRounding && value <= 1 + kRounding) return value;
  throw bad_value(fmt::format("model.vacancy number {}", vacancy + 1), model.vacancies[vacancy].probability, value,
                  model, key, variables);
}

/// Both sides, the middle, and scattered cells.
void move_to_trial_cell(Variables& variables, const Declaration& model, int site, int size, int trial) {
  for (int axis = 0; axis < model.dimension; ++axis) {
    const double share = trial < 3 ? trial / 2.0 : variables.random.next();
    variables.position[axis] = std::min(std::floor(share * size), size - 1.0) + model.sites[site].position[axis];
  }
}

constexpr int kTrialCells = 32;

void require_closed(const Declaration& model, std::size_t term, const Formula& phase, int size, SampleKind kind,
                    Variables& variables) {
  constexpr double kTypedDigits = 1e-5;  // of a turn, so that a flux of 0.33333333 counts as a third
  const double here = variables.value_of(phase);
  for (int axis = kind == SampleKind::bar ? 1 : 0; axis < model.dimension; ++axis) {
    const double own = std::exchange(variables.position[axis], variables.position[axis] + size);
    const double turns = (variables.value_of(phase) - here) / (2 * std::numbers::pi);
    variables.position[axis] = own;
    if (std::abs(turns - std::round(turns)) <= kTypedDigits) continue;
    throw bad_input(
        "{}: the phase {} does not close round L = {}: along {} it changes by {:.6g} times 2π; choose sizes for which "
        "that is a whole number",
        model.label_of(term), text::quote(model.terms[term].phase), size, kAxes.at(axis), turns);
  }
}

}  // namespace

BlockValues::BlockValues(const Declaration& declaration, const Block& block, const SampleKey& key, double shift)
    : declaration_(declaration),
      block_(block),
      key_(key),
      is_complex_(declaration.is_complex()),
      reach_(std::ranges::max(block.upper.columns) / block.upper.rows()),
      variables_(declaration, key, block.is_bar ? SampleKind::bar : SampleKind::lattice),
      fixed_(block.upper.columns.size() * (is_complex_ ? 2 : 1)) {
  for (const Term& term : declaration.terms) {
    const Formula value = variables_.compile(term.value);
    formulas_.emplace_back(vanishes(term, value) ? Formula() : value, variables_.compile(term.phase));
  }
  for (const Vacancy& vacancy : declaration.vacancies)
    probabilities_.push_back(variables_.compile(vacancy.probability));
  for (int row = 0; row < block.upper.rows(); ++row) fixed_[block.upper.starts[row] * (is_complex_ ? 2U : 1U)] = -shift;
  for (const Block::Piece& piece : block.pieces) {
    const auto& [value, phase] = formulas_[piece.term];
    if (value.is_constant() && value.constant == 0) continue;
    if (value.is_constant() && phase.is_constant() && !declaration.terms[piece.term].is_su2) {
      add(piece, 0, fixed_.data());
    } else {
      changing_.push_back(&piece);
    }
  }
}

// A smooth formula that is zero at so many random places is zero everywhere. One with a step may only be rare, and one
// of the position alone may only have underflowed.
bool BlockValues::vanishes(const Term& term, const Formula& value) {
  const std::set<std::string> names = names_in(value.is_constant() ? "" : term.value);
  const bool moves = std::ranges::any_of(kAxes, [&](const char* axis) { return names.contains(axis); });
  if (value.is_constant() || !is_smooth(term.value) || (moves && names.contains("exp"))) return false;
  for (int trial = 0; trial < kTrialCells; ++trial) {
    for (double& x : variables_.position) x = key_.size * variables_.random.next();
    if (variables_.value_of(value) != 0) return false;
  }
  return true;
}

void BlockValues::move_to(const CellOffset& cell, int site, std::int64_t x) {
  for (std::size_t axis = 0; axis < cell.size(); ++axis)
    variables_.position[axis] = cell[axis] + declaration_.sites[site].position[axis];
  variables_.position[0] += static_cast<double>(x);
}

void BlockValues::add(const Block::Piece& piece, std::int64_t x, double* values) {
  const Term& term = declaration_.terms[piece.term];
  const auto& [value, phase] = formulas_[piece.term];
  const Block::Place* place = block_.places.data() + piece.first_place;
  if (block_.is_bar) x += std::max(-term.cell[0], 0);
  const auto finite = [&](const Formula& formula, const std::string& typed) {
    const double number = variables_.value_of(formula);
    if (!std::isfinite(number))
      throw bad_value(declaration_.label_of(piece.term), typed, number, declaration_, key_, variables_);
    return number;
  };
  if (!is_complex_ && value.draw != nullptr &&
      piece.elements.size() == 1) {  // most site energies, in a loop of their own
    const double factor = term.matrix[piece.elements[0]].real();
    for (const Block::Place& own : std::span(place, block_.cells.size()))
      values[own.entry] += own.real * factor * variables_.value_of(value);
    return;
  }
  std::array<ComplexNumber, 4> drawn;
  const ComplexNumber* matrix = term.is_su2 ? drawn.data() : term.matrix.data();
  for (const CellOffset& cell : block_.cells) {
    move_to(cell, piece.site, x);
    const double size = finite(value, term.value);
    if (!is_complex_) {
      for (const int element : piece.elements)
        values[place->entry] += place->real * size * matrix[element].real(), ++place;
      continue;
    }
    const double angle = finite(phase, term.phase);
    const ComplexNumber factor = angle == 0 ? size : size * std::polar(1.0, angle);
    RandomNumbers& random = variables_.random;
    if (term.is_su2) class_of(Symmetry::symplectic).draw_hop({random.next(), random.next(), random.next(), 0}, drawn);
    for (const int element : piece.elements) {
      const ComplexNumber hop = factor * matrix[element];
      reinterpret_cast<ComplexNumber*>(values)[place->entry] +=
          ComplexNumber(place->real * hop.real(), place->imaginary * hop.imag());
      ++place;
    }
  }
}

std::vector<char> BlockValues::vacant_rows(std::int64_t x) {
  std::vector<char> vacant(block_.upper.rows());
  variables_.random.begin(RandomNumbers::Purpose::vacancies, x);
  for (std::size_t number = 0; number < probabilities_.size(); ++number) {
    for (const int site : declaration_.sites_meant_by(declaration_.vacancies[number].site)) {
      for (int cell = 0; cell < std::ssize(block_.cells); ++cell) {
        if (!probabilities_[number].is_constant()) move_to(block_.cells[cell], site, x);
        const double probability = probability_of(number, probabilities_[number], declaration_, key_, variables_);
        if (variables_.random.next() < probability)
          std::fill_n(vacant.begin() + block_.row_of(cell, site), declaration_.orbitals, 1);
      }
    }
  }
  return vacant;
}

void BlockValues::draw(std::int64_t x, double* values) {
  std::ranges::copy(fixed_, values);
  variables_.random.begin(RandomNumbers::Purpose::terms, x);
  for (const Block::Piece* piece : changing_) add(*piece, x, values);
  if (probabilities_.empty()) return;

  std::vector<char> vacant;
  for (int ahead = 0; ahead <= reach_; ++ahead) std::ranges::copy(vacant_rows(x + ahead), std::back_inserter(vacant));
  const BarCell& upper = block_.upper;
  const std::ptrdiff_t parts = is_complex_ ? 2 : 1;
  for (int row = 0; row < upper.rows(); ++row) {
    for (int entry = upper.starts[row]; entry < upper.starts[row + 1]; ++entry) {
      const double kept = 1 - (vacant[row] | vacant[upper.columns[entry]]);  // no branch that could be guessed wrong
      values[entry * parts] *= kept;
      values[entry * parts + parts - 1] *= kept;
    }
  }
}

std::vector<bool> BlockValues::used_entries() const {
  std::vector<bool> used(block_.upper.columns.size());
  for (std::size_t i = 0; i < fixed_.size(); ++i) {
    if (fixed_[i] != 0) used[is_complex_ ? i / 2 : i] = true;
  }
  for (const Block::Piece* piece : changing_) {
    for (const Block::Place& place :
         std::span(block_.places).subspan(piece->first_place, block_.cells.size() * piece->elements.size()))
      used[place.entry] = true;
  }
  return used;
}

void check_point(const Declaration& declaration, const SampleKey& key, SampleKind kind) {
  Variables variables(declaration, key, kind);
  for (std::size_t number = 0; number < declaration.own_terms; ++number) {
    const Term& term = declaration.terms[number];
    const std::vector<int> sites = declaration.sites_meant_by(term.from);
    for (const std::string* typed : {&term.value, &term.phase}) {
      const Formula formula = variables.compile(*typed);
      for (int trial = 0; trial < (formula.is_constant() ? 1 : kTrialCells); ++trial) {
        move_to_trial_cell(variables, declaration, sites[trial % sites.size()], key.size, trial);
        if (const double value = variables.value_of(formula); !std::isfinite(value))
          throw bad_value(declaration.label_of(number), *typed, value, declaration, key, variables);
        if (typed == &term.phase && !formula.is_random)
          require_closed(declaration, number, formula, key.size, kind, variables);
      }
    }
  }
  for (std::size_t number = 0; number < declaration.vacancies.size(); ++number) {
    const Formula formula = variables.compile(declaration.vacancies[number].probability);
    const std::vector<int> sites = declaration.sites_meant_by(declaration.vacancies[number].site);
    for (int trial = 0; trial < kTrialCells; ++trial) {
      move_to_trial_cell(variables, declaration, sites[trial % sites.size()], key.size, trial);
      probability_of(number, formula, declaration, key, variables);
    }
  }
}

}  // namespace mfss::declared
