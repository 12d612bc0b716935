// The cells of a declared model that are drawn in one go: a whole lattice, or a cross-section of a bar, one cell thick.
#pragma once

#include "host/declared/formula.hpp"
#include "host/model/sparse_bar.hpp"

namespace mfss::declared {

/// Where each term goes in H. It is the same for all samples of a size.
struct Block {
  /// Throws std::invalid_argument if it would be too large.
  Block(const Declaration& declaration, SampleSize size);
  /// That test alone, which takes no time.
  static void require_room(const Declaration& declaration, SampleSize size);

  /// A term, from one site in every cell.
  struct Piece {
    std::size_t term;
    int site;
    std::vector<int> elements;  ///< of the term's matrix, that it adds
    std::size_t first_place = 0;
  };

  /// An element adds its parts to an entry with these factors: its conjugate, if the entry is the mirror of its own,
  /// and twice its real part, if the hop comes round the lattice to the row where it began.
  struct Place {
    int entry;
    std::int8_t real, imaginary;
  };

  [[nodiscard]] int row_of(int cell, int site) const {
    return first_rows[static_cast<std::size_t>(cell) * sites + site];
  }

  bool is_bar;
  int sites;
  std::vector<CellOffset> cells;
  std::vector<int> first_rows;  ///< of each site of each cell
  BarCell upper;                ///< all are used
  std::vector<Piece> pieces;
  std::vector<Place> places;  ///< indexed [piece][cell][element]
};

/// Draws the values of one sample. Throws std::invalid_argument, naming the term, for one that is not finite.
class BlockValues {
 public:
  /// The block and the declaration must outlive it. The values are those of H − `shift`.
  BlockValues(const Declaration& declaration, const Block& block, const SampleKey& key, double shift);

  /// Of the entries in `upper`, for the block that begins at this x.
  void draw(std::int64_t x, double* values);
  /// For each row of that block, 1 if it is vacant.
  std::vector<char> vacant_rows(std::int64_t x);
  /// False for the entries that are zero in every block.
  [[nodiscard]] std::vector<bool> used_entries() const;

 private:
  /// Whether it is switched off, as by t = 0 in t·box().
  bool vanishes(const Term& term, const Formula& value);
  void add(const Block::Piece& piece, std::int64_t x, double* values);
  void move_to(const CellOffset& cell, int site, std::int64_t x);

  const Declaration& declaration_;
  const Block& block_;
  SampleKey key_;
  bool is_complex_;
  int reach_;  ///< along a bar, in cells
  Variables variables_;
  std::vector<std::pair<Formula, Formula>> formulas_;  ///< the value and the phase of each term
  std::vector<Formula> probabilities_;
  std::vector<double> fixed_;  ///< the sum of the pieces that never change
  std::vector<const Block::Piece*> changing_;
};

/// Looks at some cells of a sample for the mistakes that depend on L or on the control parameter. Throws
/// std::invalid_argument, with the term.
void check_point(const Declaration& declaration, const SampleKey& key, SampleKind kind);

}  // namespace mfss::declared
