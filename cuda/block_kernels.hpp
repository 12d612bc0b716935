// The kernels on panels of sixteen vectors (host/solve/panels.hpp). blockIdx.y is the job.
#pragma once

#include "cuda/factor_kernels.hpp"
#include "host/solve/panels.hpp"

namespace mfss::cuda {

/// A thread takes four of the sixteen vectors, or all of them.
inline constexpr int kFours = kBlock / 4;

/// The fields of a PanelOperation, with the place of its numbers.
struct PanelJob {
  int slot, target, source, first, count, numbers;
};

/// All pointers are to the device.
struct PanelView {
  [[nodiscard]] MFSS_HOST_DEVICE double* panel(int slot, int number) const {
    return panels + (static_cast<std::size_t>(slot) * per_slot + number) * lines * width;
  }

  double* panels;
  int per_slot, lines, width;
  double* partial_sums;  ///< for each slot, chunk of lines and number
  double* numbers;
  const PanelJob* jobs;
};

/// `jobs` are the host's copy of the view's. The finished states are `states` and those `state_stride` further on.
template <typename W>
struct PanelLaunch {
  void run(PanelOperation::Kind kind) const;

  PanelView view;
  std::span<const PanelJob> jobs;
  const DeviceHamiltonians<W>& matrices;
  std::size_t hops;
  SlotVectors<W> states;
  std::size_t state_stride;
  const Stream& stream;
};

/// All launches of a solve for the view's jobs, which must be those of the factor's. `sides` has room for twice sixteen
/// numbers for each row of each front of each slot.
template <typename T>
void run_block_solve(const FactorView<T>& factor, const FactorPlan& plan, const PanelView& panels, Four<T>* sides,
                     const Stream& stream);

}  // namespace mfss::cuda
