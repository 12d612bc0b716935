// How a run shares out its cores and memory.
#pragma once

#include <functional>
#include <map>
#include <optional>
#include <string>

#include "campaign/hardware/engine.hpp"
#include "host/store/sample_file.hpp"

namespace mfss {

/// A process's part of a machine on which several ranks run.
struct NodeShare {
  std::optional<int> cores;
  int processes = 1;                      ///< that share the memory
  int gpu_sharers = 1, gpu_position = 0;  ///< the processes that see the same GPUs, and this one's place among them
  /// Where the GPUs' UUIDs are known: those that were dealt to this process, each with the number of its users.
  std::map<std::string, int> dealt_gpus = {};
};

/// What the user asked for.
struct Hardware {
  std::string device = "auto";
  Solver solver = Solver::automatic;
  std::optional<int> threads;         ///< default: all that the process may use
  std::optional<std::size_t> memory;  ///< in bytes; likewise
  NodeShare share;                    ///< within which the defaults stay
};

using Notify = std::function<void(const std::string&)>;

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
  std::map<int, SizePlan> sizes;  ///< those that it takes; at least one, unless the run has none
};

class Plan {
 public:
  /// For so many samples of each size. Throws std::invalid_argument, naming `size_label`, if a lattice cannot fit in
  /// memory, and std::runtime_error if a GPU that was asked for by name cannot be used.
  Plan(const Hardware& hardware, const StoreModel& model, const std::map<int, std::uint64_t>& samples,
       const std::string& size_label = "grid.sizes", const Notify& notify = {});

  [[nodiscard]] int threads() const { return threads_; }
  /// The GPUs come first.
  [[nodiscard]] const std::vector<DevicePlan>& devices() const { return devices_; }
  /// On the first device that takes the size.
  [[nodiscard]] const SizePlan& of(int size) const;
  /// The memory of that device that is taken while all its workers are on this size.
  [[nodiscard]] std::size_t bytes(int size) const;

 private:
  [[nodiscard]] const DevicePlan& device_of(int size) const;

  int threads_;
  std::vector<DevicePlan> devices_;
};

}  // namespace mfss
