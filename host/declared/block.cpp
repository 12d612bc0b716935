#include "host/declared/block.hpp"

#include <algorithm>
#include <numeric>
#include <set>

#include "host/base/errors.hpp"

namespace mfss::declared {
namespace {

std::vector<Block::Piece> pieces_of(const Declaration& model) {
  std::vector<Block::Piece> pieces;
  for (std::size_t number = 0; number < model.terms.size(); ++number) {
    const Term& term = model.terms[number];
    for (const int site : model.sites_meant_by(term.from)) {
      Block::Piece& piece = pieces.emplace_back(Block::Piece{number, site});
      for (int i = 0; i < std::ssize(term.matrix); ++i) {
        const bool is_mirror = term.is_on(site) && i / model.orbitals > i % model.orbitals;
        if (term.matrix[i] != 0.0 && !is_mirror) piece.elements.push_back(i);
      }
    }
  }
  return pieces;
}

/// A lattice has its rows cell by cell, and a bar layer by layer.
void number_rows(const Declaration& model, Block& block) {
  const auto layer_of = [&](int site) { return block.is_bar ? model.sites[site].position[0] : 0; };
  std::set<double> layers;
  for (int site = 0; site < block.sites; ++site) layers.insert(layer_of(site));
  block.first_rows.resize(block.cells.size() * block.sites);
  int row = 0;
  for (const double layer : layers) {
    for (std::size_t i = 0; i < block.first_rows.size(); ++i) {
      if (layer_of(static_cast<int>(i % block.sites)) == layer)
        block.first_rows[i] = std::exchange(row, row + model.orbitals);
    }
    block.upper.slice_ends.push_back(row);
    block.upper.slice_x.push_back(static_cast<double>(block.upper.slice_ends.size()) /
                                  static_cast<double>(layers.size()));
  }
}

}  // namespace

void Block::require_room(const Declaration& declaration, SampleSize size) {
  constexpr double kMostEntries = 1 << 27;  // they take 5 GB, and their factor far more
  constexpr double kMostRowsAcross = 1 << 17;
  const bool is_bar = size.kind == SampleKind::bar;
  const double cells = std::pow(size.side, declaration.dimension - (is_bar ? 1 : 0));
  double entries = declaration.rows_in_cell();
  for (const Piece& piece : pieces_of(declaration)) entries += static_cast<double>(piece.elements.size());
  if (cells * entries > kMostEntries)
    throw bad_input("L = {} is too large for this model: it has {:.3g} entries, and the limit is {:.3g}", size.side,
                    cells * entries, kMostEntries);
  if (is_bar && cells * declaration.rows_in_cell() > kMostRowsAcross)
    throw bad_input("L = {} is too wide for this model: a bar has {} rows across, and the limit is {}", size.side,
                    cells * declaration.rows_in_cell(), kMostRowsAcross);
}

Block::Block(const Declaration& declaration, SampleSize size)
    : is_bar(size.kind == SampleKind::bar),
      sites(static_cast<int>(declaration.sites.size())),
      pieces(pieces_of(declaration)) {
  require_room(declaration, size);
  const int first_axis = is_bar ? 1 : 0;
  const int orbitals = declaration.orbitals;
  cells.resize(cells_of(size.side, declaration.dimension - first_axis));
  for (int cell = 0; cell < std::ssize(cells); ++cell) {
    for (int axis = first_axis, rest = cell; axis < declaration.dimension; ++axis, rest /= size.side)
      cells[cell][axis] = rest % size.side;
  }
  number_rows(declaration, *this);
  const int rows = upper.slice_ends.back();

  std::vector<std::pair<int, int>> targets;  // the row and the column of each place
  for (Piece& piece : pieces) {
    const Term& term = declaration.terms[piece.term];
    const int along = is_bar ? term.cell[0] : 0;  // a hop belongs to the earlier of its two cells
    piece.first_place = places.size();
    for (int cell = 0; cell < std::ssize(cells); ++cell) {
      int other = 0;
      for (int axis = declaration.dimension - 1; axis >= first_axis; --axis)
        other = other * size.side + ((cells[cell][axis] + term.cell[axis]) % size.side + size.side) % size.side;
      for (const int element : piece.elements) {
        const int row = row_of(cell, piece.site) + element / orbitals + std::max(-along, 0) * rows;
        const int column = row_of(other, term.end_for(piece.site)) + element % orbitals + std::max(along, 0) * rows;
        targets.emplace_back(std::minmax(row, column));
        places.push_back({0, static_cast<std::int8_t>(row == column && !term.is_on(piece.site) ? 2 : 1),
                          static_cast<std::int8_t>(std::clamp(column - row, -1, 1))});
      }
    }
  }

  std::vector<std::pair<int, int>> entries = targets;
  for (int row = 0; row < rows; ++row) entries.emplace_back(row, row);
  std::ranges::sort(entries);
  entries.erase(std::ranges::unique(entries).begin(), entries.end());
  upper.starts.assign(rows + 1, 0);
  for (const auto& [row, column] : entries) {
    upper.columns.push_back(column);
    upper.starts[row + 1] = static_cast<int>(upper.columns.size());
  }
  upper.is_used.assign(entries.size(), true);
  for (std::size_t i = 0; i < places.size(); ++i) {
    const auto [row, column] = targets[i];
    const auto first = upper.columns.begin();
    places[i].entry =
        static_cast<int>(std::lower_bound(first + upper.starts[row], first + upper.starts[row + 1], column) - first);
  }
}

}  // namespace mfss::declared
