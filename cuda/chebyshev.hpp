// The recurrence x₊ = s·Ax − x₋ for a batch, in double precision.
#pragma once

#include "cuda/gpu.hpp"
#include "cuda/runtime.hpp"
#include "cuda/slots.hpp"

namespace mfss::cuda {

struct AdvanceJob {
  int slot;
  int home;  ///< the array of x; x₋ is in the next
  int first_scale, steps;
  bool begins;
};

/// Beyond it, a column of x₋ and of the diagonal outgrows a thread's registers.
inline constexpr int kLargestResidentSize = 20;

/// One launch, in place. `jobs` and `scales` are on the device.
void advance_resident(const SlotArrays& arrays, const AdvanceJob* jobs, int count, const double* scales,
                      const Stream& stream);

inline constexpr int kStepsPerTrip = 4;
inline constexpr int kTileCore = 24;  ///< the side of what a block writes; with the halo that makes 32 × 32 threads

constexpr int tiles_per_side(int size) { return (size + kTileCore - 1) / kTileCore; }
constexpr int trips_for(int steps) { return (steps + kStepsPerTrip - 1) / kStepsPerTrip; }

/// A launch for each trip of the longest job. Each of its own trips moves a job's vectors to their other home.
void advance_tiled(const SlotArrays& arrays, const AdvanceJob* jobs, int count, const double* scales, int longest,
                   const Stream& stream);

/// The traffic with global memory, halos included, for polynomials of so many steps.
constexpr double bytes_per_update(Chebyshev kernel, int size, std::size_t steps) {
  if (kernel == Chebyshev::resident) return 40.0 / static_cast<double>(steps);
  const int tiles = tiles_per_side(size);
  const int side = (size + tiles - 1) / tiles + 2 * kStepsPerTrip;
  const double read = 8.0 * (side * side + 2 * (side - 2) * (side - 2)) * tiles * tiles * (size + 2 * kStepsPerTrip);
  return (read / size / size / size + 16) / kStepsPerTrip;
}

}  // namespace mfss::cuda
