#pragma once

#include "cuda/runtime.hpp"
#include "host/measure/moments.hpp"

namespace mfss::cuda {

/// Reduces states on the device, where they are, and brings back only their moments.
class MomentReducer {
 public:
  /// `states` point to the device. One launch serves them all.
  std::vector<Moments> reduce(const std::vector<const double*>& states, const MomentPlan& plan, const Stream& stream);
  /// The same for states with so many consecutive numbers in each cell, whose squares add up to its probability.
  std::vector<Moments> reduce_cells(const std::vector<const double*>& states, int numbers_per_cell,
                                    const MomentPlan& plan, const Stream& stream);

 private:
  DeviceMemory states_, levels_, powers_, boxes_, results_, counts_;
};

}  // namespace mfss::cuda
