// Which solver a device uses for a lattice size, and on how many samples at a time.
#pragma once

#include "host/base/errors.hpp"
#include "run/hardware/resources.hpp"

namespace mfss {

inline constexpr int kWorkersPerGpu = 2;

/// What the engines may take of a GPU's free memory. The rest is for CUDA itself and its libraries.
constexpr std::size_t usable_gpu_memory(std::size_t free) { return free / 20 * 17; }

/// engine_bytes, or a lower bound if that already exceeds `memory`. Laying out a large factor takes seconds.
std::size_t bytes_within(const EngineSpec& engine, std::size_t memory);

/// The largest useful batch of an engine that fits in `memory` with one slot, when `gpus` GPUs share so many samples.
SizePlan batch_on_gpu(EngineSpec engine, std::size_t memory, std::uint64_t samples, std::size_t gpus = 1);

class SizePlanner {
 public:
  /// For so many samples of each size. The arguments must outlive it.
  SizePlanner(Solver solver, const Study& study, const std::map<int, std::uint64_t>& samples,
              const std::string& size_label, std::optional<double> strongest_disorder = {});

  /// The same for one GPU, without the solver that lacks its libraries or fails its check there, of which it tells
  /// `notify`. Throws std::runtime_error if none is left.
  [[nodiscard]] SizePlanner checked_on(const cuda::Gpu& gpu, const GpuShare& all, const Notify& notify) const;

  // Both refuse, naming `size_label`, if no solver fits in the device's memory.
  [[nodiscard]] OrRefusal<SizePlan> on_cpu(int size, int threads, std::size_t memory) const;
  /// For a planner from checked_on. Throws std::runtime_error if the GPU fails.
  [[nodiscard]] OrRefusal<SizePlan> on_gpu(int size, const cuda::Gpu& gpu, const GpuShare& all,
                                           std::size_t host_memory) const;

  /// Whether a GPU's engine is the filter only because the direct solver does not fit.
  [[nodiscard]] bool lacks_room_for_direct(const EngineSpec& engine, const GpuShare& all) const;

  /// Whether the user and the model allow it.
  [[nodiscard]] bool allows(Solver solver) const;

 private:
  [[nodiscard]] bool filter_applies() const;
  /// Checks the solver at every size at which it fits, and gives its first fault.
  [[nodiscard]] std::optional<Failure> fault_of(Solver solver, const cuda::Gpu& gpu, const GpuShare& all) const;
  /// The solvers that are allowed and fit; at least one.
  [[nodiscard]] OrRefusal<std::vector<EngineSpec>> candidates(EngineSpec engine, std::size_t memory,
                                                              const std::string& where) const;
  [[nodiscard]] bool filter_wins_a_trial(const EngineSpec& filter, const EngineSpec& direct) const;
  /// All on the CPU, where a factor can be in double precision, and without compression.
  void add_fallbacks(SizePlan& plan, std::size_t memory) const;

  Solver solver_;
  const Study& study_;
  const std::map<int, std::uint64_t>& samples_;
  const std::string& size_label_;
  std::optional<double> strongest_disorder_;
};

}  // namespace mfss
