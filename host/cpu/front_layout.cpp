#include "host/cpu/front_layout.hpp"

#include <algorithm>
#include <array>

#include "host/solve/ordering.hpp"

namespace mfss::cpu {
namespace {

/// Kernels read up to a vector before and after an update.
constexpr std::size_t kMargin = 64;

int padded_row(const FrontShape& shape, int row) {
  return row < shape.pivots ? row : row - shape.pivots + shape.pivot_blocks * shape.lanes;
}

template <typename T>
void map_child(FrontLayout<T>& layout, int parent, int child) {
  const FrontShape& shape = layout.places[parent].shape;
  auto& place = layout.places[child];
  place.rows = layout.rows.size();
  place.first_rows = layout.first_rows.size();
  layout.rows.resize(place.rows + shape.blocks * shape.lanes, -1);
  layout.first_rows.resize(place.first_rows + shape.blocks, -1);
  const std::vector<int>& border = layout.dissection->fronts[child].border;
  for (int i = static_cast<int>(border.size()) - 1; i >= 0; --i) {
    const int row = padded_row(shape, layout.dissection->fronts[parent].row_of(border[i]));
    layout.rows[place.rows + row] = i;
    layout.first_rows[place.first_rows + row / shape.lanes] = i;
  }
}

template <typename T>
void place_updates(FrontLayout<T>& layout, std::size_t start) {
  const std::vector<Front>& fronts = layout.dissection->fronts;
  std::array<std::size_t, 2> heights{};
  std::size_t room = 0;
  for (std::size_t f = 0; f < fronts.size(); ++f) {
    const int own = fronts[f].depth % 2;
    const std::size_t length = layout.places[f].shape.update_length();
    layout.places[f].update = heights[own] + (own == 0 ? 0 : length);
    room = std::max(room, heights[0] + heights[1] + length);
    if (fronts[f].depth > 1) heights[own] += length;
    for (const int child : fronts[f].children)
      heights[1 - own] -= fronts[f].depth > 0 ? layout.places[child].shape.update_length() : 0;
  }
  for (std::size_t f = 0; f < fronts.size(); ++f) {  // the stacks grow towards each other
    std::size_t& update = layout.places[f].update;
    update = start + kMargin + (fronts[f].depth % 2 == 0 ? update : room - update);
  }
  layout.length = start + room + 2 * kMargin;
}

template <typename T>
FrontLayout<T> lay_out(const std::shared_ptr<const Dissection>& tree, const HoppingPattern& pattern,
                       const FrontKernels<T>& kernels, int least_pivots, int least_rows) {
  FrontLayout<T> layout{.dissection = tree};
  std::size_t used = 0;
  for (const Front& front : layout.dissection->fronts) {
    const FrontShape shape(front.pivots, front.rows() - front.pivots, kernels.lanes, kernels.tile_columns);
    const bool is_compressed = front.pivots >= least_pivots && front.rows() >= least_rows;
    const std::size_t first_hop = layout.hops.size();
    for (int column = 0; column < front.pivots; ++column) {
      const int site = layout.dissection->site_at[front.first + column];
      for (int entry = pattern.starts[site]; entry < pattern.starts[site + 1]; ++entry) {
        const int position = layout.dissection->position_of[pattern.columns[entry]];
        if (position < front.first + column) continue;
        const int row = padded_row(shape, front.row_of(position));
        layout.hops.push_back(is_compressed ? (static_cast<std::size_t>(row) << 32U) + column
                                            : used + shape.block_offset(row / shape.lanes) + column * shape.lanes +
                                                  row % shape.lanes);
        layout.entries.push_back(entry);
      }
    }
    layout.places.push_back({.shape = shape,
                             .factor = used,
                             .first_hop = first_hop,
                             .end_hop = layout.hops.size(),
                             .is_compressed = is_compressed});
    for (const int child : front.children) map_child(layout, static_cast<int>(layout.places.size()) - 1, child);
    used += is_compressed ? 0 : shape.factor_length();
    layout.most_rows = std::max(layout.most_rows, shape.blocks * shape.lanes);
  }
  place_updates(layout, layout.first_update = used);
  return layout;
}

}  // namespace

template <typename T>
std::shared_ptr<const FrontLayout<T>> FrontLayout<T>::of(const Ordering& ordering, const FrontKernels<T>& kernels,
                                                         int least_pivots, int least_rows) {
  return ordering.tables<FrontLayout>({kernels.lanes, least_pivots, least_rows}, [&] {
    return lay_out(ordering.tree, *ordering.pattern, kernels, least_pivots, least_rows);
  });
}

template <typename T>
std::size_t FrontLayout<T>::table_bytes() const {
  return places.size() * sizeof(Place) + 2 * rows.size() * sizeof(LaneIndex<T>) +
         hops.size() * (sizeof(std::size_t) + sizeof(int));
}

template struct FrontLayout<float>;
template struct FrontLayout<double>;
template struct FrontLayout<std::complex<float>>;
template struct FrontLayout<std::complex<double>>;

}  // namespace mfss::cpu
