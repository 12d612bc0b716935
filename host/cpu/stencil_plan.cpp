#include <algorithm>

#include "host/cpu/memory.hpp"
#include "host/cpu/stencil.hpp"

namespace mfss::cpu {

FoldedLayout::FoldedLayout(int lattice_size, int simd_lanes)
    : size(lattice_size),
      lanes(simd_lanes),
      halves(lanes >= 4 && size > lanes && size % 2 == 0 && (size - 1) % lanes < lanes / 2 ? 2 : 1),
      planes(size / halves),
      pieces(lanes / halves),
      vectors((size + pieces - 1) / pieces),
      long_pieces(size - pieces * (vectors - 1)) {
  for (int lane = 0; lane < pieces; ++lane) {
    const int piece = lane < long_pieces ? vectors : vectors - 1;
    for (int i = 0; i < piece; ++i) place.push_back(i * lanes + lane);
  }
}

Tiling choose_tiling(const FoldedLayout& layout) {
  constexpr int kSteps = 8;
  constexpr int kPlanes = 4;
  constexpr int kArrays = 3;
  const auto row_bytes = static_cast<long>(layout.row_length() * sizeof(double));
  const auto rows_in_cache = static_cast<int>(second_level_cache() * 4 / 5 / (kArrays * row_bytes));
  const int whole = layout.size + 2 * kSteps;

  // Short bands cost more in loop starts than they save in cache misses, hence the floor of four rows.
  const int band = row_bytes * layout.size <= 5 << 10 ? whole : std::max(4, static_cast<int>(3072 / row_bytes));
  const Tile inner{.steps = 2, .rows = band};
  if (rows_in_cache >= layout.size * layout.planes) return {{kSteps, whole}, inner, whole};
  const int rows = rows_in_cache / (kSteps + kPlanes + 2);
  return {{kSteps, rows >= layout.size ? whole : std::max(2, (rows - kSteps) / band) * band}, inner, kPlanes};
}

// Step t visits y and z from t to t + L − 1 (mod L). In the skewed coordinates u = y + t and v = z + t a row then
// depends only on rows of the step before with no larger u and v, across the periodic boundary too, so boxes in
// (u, v, t) may be worked off one after another.
std::vector<Segment> schedule(const FoldedLayout& layout, const Tiling& tiling, int steps) {
  const int size = layout.size;
  const int planes = layout.planes;
  const int extent = size + 2 * (steps - 1);
  const auto plane = [&](int z) { return static_cast<std::uint32_t>((z + planes) % planes * layout.plane_length()); };
  std::vector<Segment> segments;
  const auto visit = [&](int t, int v, int u_begin, int u_end) {
    u_begin = std::max(u_begin, 2 * t);
    u_end = std::min(u_end, 2 * t + size);
    if (v < 2 * t || v >= 2 * t + planes || u_begin >= u_end) return;
    const int z = (v - t) % planes;
    const int seam = layout.halves == 1 ? 0 : static_cast<int>(z == planes - 1) - static_cast<int>(z == 0);
    segments.push_back({.plane = plane(z),
                        .below = plane(z - 1),
                        .above = plane(z + 1),
                        .first_row = static_cast<std::uint32_t>((u_begin - t) % size * layout.row_length()),
                        .rows = static_cast<std::uint16_t>(u_end - u_begin),
                        .step = static_cast<std::uint8_t>(t),
                        .seam = static_cast<std::int8_t>(seam)});
  };
  for (int band = 0; band < extent; band += tiling.outer.rows) {
    const int band_end = std::min(band + tiling.outer.rows, extent);
    for (int slab = 0; slab < extent; slab += tiling.planes) {
      for (int first = 0; first < steps; first += tiling.inner.steps) {
        const int last = std::min(first + tiling.inner.steps, steps);
        for (int u = std::max(band, 2 * first); u < band_end; u += tiling.inner.rows) {
          for (int v = slab; v < slab + tiling.planes; ++v) {
            for (int t = first; t < last; ++t) visit(t, v, u, std::min(u + tiling.inner.rows, band_end));
          }
        }
      }
    }
  }
  return segments;
}

}  // namespace mfss::cpu
