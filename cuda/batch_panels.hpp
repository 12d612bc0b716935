#pragma once

#include "cuda/batch_factor.hpp"
#include "cuda/batch_vectors.hpp"

namespace mfss::cuda {

/// The panels of all slots. T is the scalar of the factor.
template <typename T>
class BatchPanels {
 public:
  /// The finished states are the vectors from `first_state` on.
  BatchPanels(BatchFactor<T>& factor, const BatchVectors<Wide<T>>& vectors, int first_state, std::size_t hops,
              int states, bool kramers_pairs, int slots, const Stream& stream);

  static std::size_t bytes_per_slot(const FactorPlan& plan, int states, bool kramers_pairs);

  /// The operations that the samples have in the same place and of the same kind share their launches. `targets` are
  /// those of the slots.
  void run(std::span<step::OnPanels> batch, std::span<const double> targets);

 private:
  BatchFactor<T>& factor_;
  DeviceArrays memory_;
  DeviceMemory job_memory_, number_memory_;
  PanelLaunch<Wide<T>> launch_;
};

}  // namespace mfss::cuda
