#pragma once

#include <climits>
#include <memory>
#include <vector>

#include "host/cpu/front_kernels.hpp"
#include "host/solve/ordering.hpp"

namespace mfss {
class Ordering;
}

namespace mfss::cpu {

/// Where everything of a factorisation goes, in one array of values. It depends on the ordering and the SIMD width
/// alone.
///
/// The factor fills the array from the bottom. Above it the updates wait on two stacks, for fronts of even and of odd
/// depth, so that a parent's is written while its children's are read and none is ever moved. The root, whose
/// children's updates are the largest by far, takes in each as soon as it is ready.
template <typename T>
struct FrontLayout {
  struct Place {
    FrontShape shape;
    std::size_t factor = 0, update = 0;
    std::size_t rows = 0, first_rows = 0;  ///< of its ChildUpdate, in the tables below
    std::size_t first_hop = 0, end_hop = 0;
    /// Its factor is then kept elsewhere, and each of its `hops` is row × 2³² + column, with the row padded.
    bool is_compressed = false;
  };

  /// Built once, and shared. Fronts with at least so many pivots and rows are compressed.
  static std::shared_ptr<const FrontLayout> of(const Ordering& ordering, const FrontKernels<T>& kernels,
                                               int least_pivots = INT_MAX, int least_rows = 0);

  [[nodiscard]] std::size_t table_bytes() const;

  std::shared_ptr<const Dissection> dissection;
  std::vector<Place> places;
  std::vector<LaneIndex<T>> rows;
  std::vector<int> first_rows;
  std::vector<std::size_t> hops;  ///< the places in the array that get a hop
  std::size_t length = 0;
  int most_rows = 0;
  std::size_t first_update = 0;   ///< where the factor ends
  std::vector<int> entries = {};  ///< for each of `hops`: the entry of the pattern whose conjugate it gets
};

}  // namespace mfss::cpu
