#pragma once

#include <cstddef>

#include "host/solve/start_vector.hpp"

namespace mfss::cuda {

/// Where a batch keeps its lattice vectors: equal arrays, slot after slot, each with site x + L(y + Lz) at that place.
struct SlotArrays {
  /// The tiled kernel cannot work in place, so x and x₋ have two homes each: arrays 0 and 1, or 2 and 3.
  static constexpr int kDiagonal = 4;
  static constexpr int kFirstState = 5;

  /// A multiple of 32, for aligned loads.
  MFSS_HOST_DEVICE static constexpr int stride_for(int size) { return (size * size * size + 31) / 32 * 32; }

  [[nodiscard]] MFSS_HOST_DEVICE double* at(int slot, int array) const {
    return base + (static_cast<std::size_t>(slot) * per_slot + array) * stride;
  }

  double* base;
  std::size_t stride;
  int per_slot;
  int size, sites;
};

}  // namespace mfss::cuda
