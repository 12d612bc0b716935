#include "run/campaign/declared_checks.hpp"

#include "host/bars/exponents.hpp"
#include "host/base/errors.hpp"
#include "host/cpu/nearest_states.hpp"
#include "host/declared/block.hpp"

namespace mfss {
namespace {

/// By the levels of a small lattice, since time reversal may take any form in the user's orbitals.
bool has_kramers_pairs(declared::Declaration declaration, SampleKey key, std::size_t terms) {
  constexpr double kRows = 300;  // a fraction of a second
  declaration.terms.resize(terms);
  declaration.vacancies.clear();
  key.size = std::clamp(static_cast<int>(std::pow(kRows / declaration.rows_in_cell(), 1.0 / declaration.dimension)), 1,
                        std::min(key.size, 5));
  const SparseHamiltonian matrix = DeclaredModel(std::move(declaration)).draw(key).hamiltonian;
  std::vector<Level> levels = cpu::diagonalise_quickly(matrix, matrix.rows()).levels;
  std::ranges::sort(levels, {}, &Level::energy);
  // A file of hops has six decimals.
  const double rounding = (terms > 100 ? 1e-5 : 1e-9) * std::max(-levels.front().energy, levels.back().energy);
  for (std::size_t i = 0; i < levels.size(); i += 2) {
    if (i + 1 == levels.size() || levels[i + 1].energy - levels[i].energy > rounding) return false;
  }
  return true;
}

void require_kramers_pairs(const declared::Declaration& declaration, const SampleKey& key) {
  if (declaration.rows_in_cell() % 2 != 0)
    throw bad_input("{}: symplectic needs two rows for each Kramers pair, but a cell has {}; give orbitals = 2",
                    labelled("model.symmetry"), declaration.rows_in_cell());
  if (has_kramers_pairs(declaration, key, declaration.terms.size())) return;
  std::size_t sound = 0;  // so many of the first terms have pairs, and with `broken` they have none
  for (std::size_t broken = declaration.terms.size(); broken > sound + 1;) {
    const std::size_t middle = (sound + broken) / 2;
    (has_kramers_pairs(declaration, key, middle) ? sound : broken) = middle;
  }
  throw bad_input("{}: the model is said to be symplectic, but with {} its levels are no Kramers pairs",
                  labelled("model.symmetry"), declaration.label_of(sound));
}

}  // namespace

void check_declared(Study& study, const Counts& points) {
  const auto* given = study.model->as<DeclaredModel>();
  if (given == nullptr || points.empty()) return;
  const auto model = std::make_shared<DeclaredModel>(given->declaration);
  const declared::Declaration& declaration = model->declaration;
  study.model = model;

  std::map<SampleSize, std::pair<Point, Point>> ends;
  for (const auto& [point, count] : points) {
    if (ends.try_emplace(point.sample_size(), point, point).second)
      declared::Block::require_room(declaration, point.sample_size());
    ends.at(point.sample_size()).second = point;
    declared::check_point(declaration, study.key_at(point, 0), point.kind);
  }
  const auto [first, last] = ends.begin()->second;
  const Point typical = first.control == 0 ? last : first;  // at 0 a term may be switched off
  model->typical_control = study.key_at(typical, 0).disorder;
  model->typical_energy = study.target_at(typical.control);
  for (const Point point : {first, last}) {
    if (declaration.has_kramers_pairs) require_kramers_pairs(declaration, study.key_at(point, 0));
  }

  const auto thinnest = ends.lower_bound({0, SampleKind::bar});
  constexpr std::size_t kMostRowsTried = 1000;
  if (thinnest == ends.end() ||
      cells_of(thinnest->first.side, model->dimension - 1) * declaration.rows_in_cell() > kMostRowsTried)
    return;
  for (const Point point : {thinnest->second.first, thinnest->second.second}) {  // this finds a flat band
    naming(fmt::format("the bar with L = {}, {} = {}", point.size, study.control(), point.control), [&] {
      bars::channels_of(std::get<SparseBar>(model->draw_bar(study.key_at(point, 0), study.target_at(point.control))));
    });
  }
}

bool can_draw(const Study& study, Point point) {
  const auto* model = study.model->as<DeclaredModel>();
  try {
    if (model != nullptr) declared::check_point(model->declaration, study.key_at(point, 0), point.kind);
    return true;
  } catch (const std::invalid_argument&) {
    return false;
  }
}

}  // namespace mfss
