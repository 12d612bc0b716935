// The GPU's LDLᴴ factorisation as tables: where each number goes, and what each block of each launch does. They depend
// on the tree and the pattern of hops alone, so all samples of a batch share them.
//
// A front F = [A Bᴴ; B C] with the pivots in A leaves its columns of L and the update C − L_B·D·L_Bᴴ for its parent.
// Both are packed in panels of 32 columns, each from its diagonal block down. The pivots of a panel are taken largest
// first, so its diagonal block is P·L·D·Lᴴ·Pᵀ with a permutation P. That block holds L below its diagonal and, for the
// solves alone, the transpose of L⁻¹ above it. No row is ever swapped.
#pragma once

#include <cstddef>
#include <memory>
#include <vector>

#include "cuda/work.hpp"
#include "host/model/lattice.hpp"
#include "host/solve/ordering.hpp"
#include "host/solve/start_vector.hpp"

namespace mfss::cuda {

inline constexpr int kPanel = 32;          ///< columns, one for each thread of a warp
inline constexpr int kTile = 64;           ///< rows and columns of a product's block: 16 flops for each byte loaded
inline constexpr int kFrontThreads = 128;  ///< of every block
inline constexpr int kTileDepth = 16;      ///< columns of L that a tile takes in at each step
inline constexpr int kRowsTogether = 4;    ///< that one instruction loads, from an address that is a multiple of them
/// One block finishes a panel or a solve by itself if no more rows than this are left. The CPU has the same limit.
inline constexpr int kMostRowsAlone = 512;
/// Columns of a large front that one block solves for, before all blocks apply them to the other rows. The one block
/// takes a time that grows as the square of this, and the launches one that falls with it; they meet near here.
inline constexpr int kSolveStrip = 128;
/// Rows of a panel that a backward solve for sixteen sides holds at a time. More would not fit for complex numbers.
inline constexpr int kRowsInShared = 64;

/// The place that row 0 of a column would have, in a packed matrix of so many rows.
MFSS_HOST_DEVICE inline std::ptrdiff_t column_start(int rows, int column) {
  const int first = column & -kPanel;
  return std::ptrdiff_t{first} * (rows - first / 2 + kPanel / 2 - 1) + std::ptrdiff_t{column - first} * (rows - first);
}

/// The rows that the factor keeps room for, so that every column is aligned. The spare ones never reach a result.
MFSS_HOST_DEVICE inline int padded(int rows) { return (rows + kRowsTogether - 1) & -kRowsTogether; }

inline std::size_t packed_length(int rows, int columns) {
  return columns == 0 ? 0 : column_start(rows, columns - 1) + rows;
}

struct PackedFront {
  int first, pivots, rows;
  int vector;  ///< where its rows begin in the vectors of a solve
  std::size_t factor, update;
  float smallest_pivot;
};

/// A child's update, as its parent sees it.
struct ChildSource {
  std::size_t update;
  std::size_t rows;  ///< in FactorPlan::child_rows: for each row of the parent, the child's among its border, or −1
  int border;
};

/// target = (its old value, if `keeps`) + the children's updates − Σ_k L_ik d_k L*_jk, on a tile's lower triangle. The
/// target is the factor for the pivots' columns, and the update for the border's.
struct TileTask {
  [[nodiscard]] MFSS_HOST_DEVICE int rows(const PackedFront& of) const {
    return of.rows - row < kTile ? of.rows - row : kTile;
  }
  [[nodiscard]] MFSS_HOST_DEVICE bool is_in_update(const PackedFront& of) const { return column + columns > of.pivots; }
  /// Tiles begin at a multiple of kRowsTogether, so the first of an update may begin with columns that are not its own.
  [[nodiscard]] MFSS_HOST_DEVICE int skipped(const PackedFront& of) const {
    return is_in_update(of) && column < of.pivots ? of.pivots - column : 0;
  }

  int front, row, column;
  int first_inner, end_inner;
  int first_source;  ///< in FactorPlan::sources
  short sources;
  unsigned char columns;
  bool keeps;
};

/// Some rows of the panel, or the strip of panels, that begins at `column`.
struct PanelTask {
  int front, column, first_row, end_row;
};

/// An entry of H and its place in the factor.
struct EntryTask {
  std::size_t place;
  int entry;  ///< its number in the HoppingPattern, whose value is to be conjugated; or ~site, on the diagonal
};

enum class FactorKernel : unsigned char {
  tiles,
  entries,
  panels,
  rows_below,
  gather,
  forward_strip,
  forward_below,
  scatter,
  backward_strip,
  backward_below,
};

struct FactorLaunch {
  FactorKernel kernel;
  int first, count;           ///< of its kind of task, or for `gather` and `scatter` of the rows of the vectors
  Operations operations;      ///< for one sample
  Operations for_sides = {};  ///< the same, in a solve for sixteen right sides
};

struct FactorPlan {
  FactorPlan(const Dissection& tree, const HoppingPattern& hopping);

  [[nodiscard]] int sites() const { return static_cast<int>(row_of_site.size()); }
  [[nodiscard]] std::size_t table_bytes() const;

  std::vector<PackedFront> fronts;
  std::size_t length = 0;  ///< of the factor, and the updates that wait at any one time

  std::vector<FactorLaunch> factorisation;
  std::vector<TileTask> tiles;
  std::vector<PanelTask> panels;
  std::vector<EntryTask> entries;
  std::vector<ChildSource> sources;
  std::vector<int> child_rows;

  // A solve gives every front a vector of its own, so no two blocks ever add to one number.
  std::vector<FactorLaunch> solve;
  std::vector<int> links;  ///< for each row of those vectors: a pivot's site, or ~ the parent's row
  std::vector<int> first_child_row, rows_of_children;  ///< the rows that are added to each, in compressed form
  std::vector<int> row_of_site;
};

/// Of the periodic cubic lattice. Built once for each L, and shared.
std::shared_ptr<const FactorPlan> cubic_plan(int size);

/// The second half of the constructor.
void plan_solve(const Dissection& tree, FactorPlan& plan);

// What the block of each task of a FactorPlan does, by count. The emulator holds the kernels to these flops and bytes.

/// Without its sources.
Operations operations_of(const TileTask& task, const PackedFront& front);

/// Of a child's update that has so many of the tile's rows and columns.
Operations operations_of_source(const TileTask& task, const PackedFront& front, int rows, int columns);

/// For the panels' kernels and the solve's.
Operations operations_of(FactorKernel kernel, const PanelTask& task, const PackedFront& front);

/// For the kernels of a solve for sixteen right sides.
Operations operations_on_sides(FactorKernel kernel, const PanelTask& task, const PackedFront& front);

}  // namespace mfss::cuda
