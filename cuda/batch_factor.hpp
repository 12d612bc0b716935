#pragma once

#include <functional>
#include <optional>

#include "cuda/device_arrays.hpp"
#include "cuda/factor_kernels.hpp"

namespace mfss::cuda {

/// A factorisation of H − shift for each slot, in single precision. T is float or Complex<float>.
template <typename T>
class BatchFactor {
 public:
  BatchFactor(std::shared_ptr<const FactorPlan> plan, int slots, const Stream& stream);

  /// Beside the plan's tables.
  static std::size_t bytes_per_slot(const FactorPlan& plan);

  /// The number of eigenvalues below each job's shift, or nothing if it was cancelled.
  std::optional<std::vector<unsigned>> factorise(const std::vector<FactorJob>& jobs,
                                                 const DeviceHamiltonians<Wide<T>>& matrices,
                                                 const std::function<bool()>& cancelled);

  /// solution = (H − shift)⁻¹ · the job's number · right side. It does not wait.
  void solve(const std::vector<FactorJob>& jobs, SlotVectors<Wide<T>> right_side, SlotVectors<Wide<T>> solution);

 private:
  void upload(const std::vector<FactorJob>& jobs);

  std::shared_ptr<const FactorPlan> plan_;
  const Stream& stream_;
  DeviceArrays memory_;
  FactorJob* jobs_;
  FactorView<T> view_;
};

}  // namespace mfss::cuda
