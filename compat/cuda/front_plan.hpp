// Deprecated: the direct solver does not use this layout, whose explicit inverses lose accuracy on large lattices.
//
// A form of the factorisation, and where its parts go. All fronts of one depth are worked on together.
//
// A front F = [A Bᵀ; B C] with s pivots leaves the factor [A⁻¹; BA⁻¹] and the update C − BA⁻¹Bᵀ. With the inverse at
// hand a solve is products alone, with no triangular system to serialise it. All matrices are stored by columns, with
// as many rows as the front; of F only the lower triangle counts.
#pragma once

#include <cstddef>
#include <memory>
#include <vector>

#include "cuda/gpu.hpp"

namespace mfss::cuda {

struct DeviceFront {
  int first, pivots, rows;
  int first_child, children;  ///< in FrontPlan::children
  int first_hop, hops;
  std::size_t matrix;  ///< F, in the work memory, where depths take turns in two halves
  std::size_t factor;
  std::size_t border;  ///< its positions in FrontPlan::tables, and its part of a forward solve's updates
};

struct DeviceChild {
  int front;
  std::size_t rows;  ///< in FrontPlan::tables: for each row of the parent, the child's among its border, or −1
};

struct FrontPlan {
  /// Consecutive fronts, those with few pivots first.
  struct Level {
    int first, small, count;
    int most_rows, most_pivots;
  };

  /// Built once, and shared.
  [[deprecated("use make_engine")]] static std::shared_ptr<const FrontPlan> of(int size, FrontLimits limits);

  std::vector<Level> levels;  ///< deepest first
  std::vector<DeviceFront> fronts;
  std::vector<DeviceChild> children;
  std::vector<int> tables, hops, site_at;  ///< a hop is a row and a column
  std::size_t work_length = 0, factor_length = 0, border_length = 0;
};

}  // namespace mfss::cuda
