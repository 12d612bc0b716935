// How a run shares out its cores and memory.
#pragma once

#include <functional>
#include <map>
#include <optional>
#include <set>
#include <string>

#include "host/store/sample_file.hpp"
#include "run/hardware/engine.hpp"

namespace mfss {

struct SizePlan {
  EngineSpec engine;
  /// Of its device's workers, how many one sample occupies. More than one if memory is short.
  int share = 1;
  /// For a sample that `engine` fails on, in turn. Each fits in the same share of the memory.
  std::vector<EngineSpec> fallbacks;
};

/// The CPU, or one GPU.
struct DevicePlan {
  /// Threads that each run an engine. A GPU has two, so that its kernels for one batch hide the host's work on the
  /// other.
  int workers = 1;
  std::map<SampleSize, SizePlan> sizes;  ///< those that it takes; at least one, unless the run has none
};

class Plan {
 public:
  /// For so many samples of each size. Throws std::invalid_argument, naming `size_label`, if a lattice cannot fit in
  /// memory, and std::runtime_error if a GPU that was asked for by name cannot be used. Given the strongest
  /// disorder, it times the solvers where their nominal costs cannot decide.
  Plan(const Hardware& hardware, const Study& study, const std::map<SampleSize, std::uint64_t>& samples,
       const std::string& size_label = "grid.sizes", const Notify& notify = {},
       std::optional<double> strongest_disorder = {});

  [[nodiscard]] int threads() const { return threads_; }
  /// The GPUs come first.
  [[nodiscard]] const std::vector<DevicePlan>& devices() const { return devices_; }
  [[nodiscard]] std::set<SampleSize> sizes() const;
  /// On the first device that takes the size.
  [[nodiscard]] const SizePlan& of(SampleSize size) const;
  /// The memory of that device that is taken while all its workers are on this size.
  [[nodiscard]] std::size_t bytes(SampleSize size) const;

 private:
  [[nodiscard]] const DevicePlan& device_of(SampleSize size) const;

  int threads_;
  std::vector<DevicePlan> devices_;
};

}  // namespace mfss
