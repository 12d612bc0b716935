// How the CPU lays out a lattice vector, and the order in which it visits the rows during a polynomial.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

namespace mfss::cpu {

/// Each row along x is cut into one piece per SIMD lane, and vector i of the row holds site i of every piece. Every
/// neighbour is then an aligned load, and only a row's two ends need a lane rotation. Where the lanes do not divide L,
/// the later pieces are one site shorter; their spare places always hold zero. Where that wastes less, the
/// lattice is also cut in two along z, and each half takes half of the lanes.
struct FoldedLayout {
  FoldedLayout(int lattice_size, int simd_lanes);

  [[nodiscard]] std::size_t row_length() const { return static_cast<std::size_t>(vectors) * lanes; }
  [[nodiscard]] std::size_t plane_length() const { return row_length() * size; }
  [[nodiscard]] std::size_t length() const { return plane_length() * planes; }

  int size;
  int lanes;
  int halves;              ///< along z: 1 or 2
  int planes;              ///< in a half
  int pieces;              ///< lanes of a half
  int vectors;             ///< in a row
  int long_pieces;         ///< those in which a row's last vector holds a site
  std::vector<int> place;  ///< of site x in its row, in the first half
};

/// Consecutive rows (periodic in y) of one plane, to be advanced by one step.
struct Segment {
  std::uint32_t plane, below, above;  ///< offsets of the planes z, z − 1 and z + 1
  std::uint32_t first_row;            ///< offset within the plane
  std::uint16_t rows;
  std::uint8_t step;
  std::int8_t seam;  ///< −1 if the plane below is in the other half, +1 if the plane above is
};

/// A band of `rows` rows streams through z and takes `steps` steps on the way.
struct Tile {
  int steps;
  int rows;
};

/// Tiles that stay in the second-level cache, each worked off in tiles that stay in the first.
struct Tiling {
  Tile outer, inner;
  int planes;  ///< through which an outer tile moves at a time
};

/// The tiling for this processor's caches. It changes the order of the site updates, never their results.
Tiling choose_tiling(const FoldedLayout& layout);

/// The segments of `steps` ≤ `tiling.outer.steps` steps, in an order that lets two arrays be updated in place.
std::vector<Segment> schedule(const FoldedLayout& layout, const Tiling& tiling, int steps);

/// Doubles in a SIMD vector, and the name of the instruction set, as chosen at run time.
int simd_lanes();
const char* simd_name();

/// Runs x₊ = scales[t]·Hx − x₋ over `segments`, where `diagonal` is that of H. Even steps read x from `even` and
/// overwrite x₋ in `odd`; odd steps do the opposite. All three arrays are folded by `layout` and aligned to 64 bytes.
void run_segments(const FoldedLayout& layout, std::span<const Segment> segments, const double* scales,
                  const double* diagonal, double* even, double* odd);

}  // namespace mfss::cpu
