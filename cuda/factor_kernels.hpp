// The kernels that carry out a FactorPlan. In each, blockIdx.x is the task and blockIdx.y the sample.
#pragma once

#include "cuda/factor_plan.hpp"
#include "cuda/runtime.hpp"
#include "cuda/scalar.hpp"

namespace mfss::cuda {

struct FactorJob {
  int slot;
  double number;  ///< the shift of a factorisation, or what a solve multiplies its right side by
};

/// The Hamiltonians of all slots, on the device.
template <typename W>
struct DeviceHamiltonians {
  int sites;
  const int *starts, *columns;  ///< the HoppingPattern
  double* potentials;           ///< slot after slot
  W* hops;
  std::size_t hop_stride;  ///< from one slot to the next; 0 if all samples have the same hops
};

/// One vector of each slot, by site.
template <typename W>
struct SlotVectors {
  W* first;
  std::size_t stride;
};

/// All pointers are to the device.
template <typename T>
struct FactorView {
  [[nodiscard]] MFSS_HOST_DEVICE T* values_of(int slot) const { return values + slot * stride; }
  [[nodiscard]] MFSS_HOST_DEVICE std::size_t pivot_number(int slot, int position) const {
    return static_cast<std::size_t>(slot) * sites + position;
  }

  const FactorJob* jobs;
  int samples;  ///< the number of jobs

  // The plan's tables.
  const PackedFront* fronts;
  const TileTask* tiles;
  const PanelTask* panels;
  const EntryTask* entries;
  const ChildSource* sources;
  const int *child_rows, *links, *first_child_row, *rows_of_children, *row_of_site;

  T* values;  ///< for each slot the factor, the updates, and the vectors of the forward and the backward solve
  std::size_t stride, forward, backward;
  int sites;
  float* pivots;         ///< D, in the order in which they were taken
  unsigned char* order;  ///< the column of its panel that each was taken from
  unsigned* negative;    ///< for each job, the count of its negative pivots
};

template <typename T>
void multiply_tiles(const FactorView<T>& factor, const FactorLaunch& step, const Stream& stream);

/// The factorisation's other kernels.
template <typename T>
void run_panel_step(const FactorView<T>& factor, const FactorLaunch& step, const DeviceHamiltonians<Wide<T>>& matrices,
                    const Stream& stream);

/// All launches of a solve.
template <typename T>
void run_solve(const FactorView<T>& factor, const FactorPlan& plan, SlotVectors<Wide<T>> right_side,
               SlotVectors<Wide<T>> solution, const Stream& stream);

}  // namespace mfss::cuda
