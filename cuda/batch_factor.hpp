#pragma once

#include <functional>
#include <optional>

#include "cuda/block_kernels.hpp"
#include "cuda/runtime.hpp"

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

  /// The same for the panels of the view's jobs, of which `jobs` are the host's copy.
  void solve_panels(std::span<const PanelJob> jobs, const PanelView& panels);
  /// Before the first of those. It takes `bytes_for_panels` for each slot.
  void make_room_for_panels() { sides_ = memory_.make<Four<T>>(slots_ * bytes_for_panels(*plan_) / sizeof(Four<T>)); }
  static std::size_t bytes_for_panels(const FactorPlan& plan) { return 2 * kBlock * plan.links.size() * sizeof(T); }

 private:
  void upload(const std::vector<FactorJob>& jobs);

  std::shared_ptr<const FactorPlan> plan_;
  const Stream& stream_;
  DeviceArrays memory_;
  FactorJob* jobs_;
  int slots_;
  Four<T>* sides_ = nullptr;
  FactorView<T> view_;
};

}  // namespace mfss::cuda
