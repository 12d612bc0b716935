#pragma once

#include "cuda/basis_kernels.hpp"
#include "cuda/runtime.hpp"

namespace mfss::cuda {

/// The Hamiltonians and the vectors of all slots. Operations on them are first noted, sample by sample, and then run
/// with one launch each for the whole batch. Vectors are known by their number in the slot, and the operations' results
/// by their place among the numbers that `finish` gives.
template <typename W>
class BatchVectors {
 public:
  /// With `own_hops` each slot has its own values for the hops; otherwise those of slot 0 serve all.
  BatchVectors(const HoppingPattern& hopping, bool own_hops, int slots, int vectors_per_slot, const Stream& stream);

  /// For hops that are shared.
  static std::size_t bytes(int sites, std::size_t hops, int slots, int vectors_per_slot);

  void load_potential(int slot, std::span<const double> potential);
  void load_hops(int slot, std::span<const W> hops);
  [[nodiscard]] const DeviceHamiltonians<W>& matrices() const { return view_.matrices; }
  [[nodiscard]] W* vector(int slot, int number) const { return view_.vector(slot, number); }
  [[nodiscard]] SlotVectors<W> of_all_slots(int number) const {
    return {vector(0, number), view_.per_slot * view_.stride};
  }

  /// Every sample of a batch must then note the same kinds of operation, in the same order.
  void begin_sample(int slot);
  void start(int target, std::uint32_t seed);
  /// Of `source` with `count` vectors from `first` on.
  int overlaps(int source, int first, int count);
  /// target = Σ_j coefficients[j] · vector `first` + j.
  void combine(int target, int first, std::span<const W> coefficients);
  /// Takes from `target` its parts along `count` orthonormal vectors, and gives their sizes.
  int remove_parts(int target, int first, int count);
  /// Gives the square of the source's norm.
  int normalise(int target, int source);
  /// target = (H − shift)·source.
  void multiply(int target, int source, double shift);
  void reverse_time(int target, int source);

  /// Launches what was noted, and does not wait.
  void run();
  /// The same, but waits for the results.
  std::vector<W> finish();

 private:
  struct Step {
    BasisKernel kernel;
    std::vector<BasisJob> jobs;
  };

  void note(BasisKernel kernel, BasisJob job);

  const Stream& stream_;
  std::size_t hops_;
  DeviceArrays memory_;
  DeviceMemory job_memory_, number_memory_;
  BasisView<W> view_;
  std::vector<Step> steps_;
  std::vector<W> numbers_;
  std::size_t next_step_ = 0;
  int slot_ = 0;
};

}  // namespace mfss::cuda
