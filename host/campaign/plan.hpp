// How a run shares out its cores and memory.
#pragma once

#include <functional>
#include <optional>
#include <string>

#include "mfss/campaign/engine.hpp"
#include "mfss/store/sample_file.hpp"

namespace mfss {

/// What the user asked for.
struct Hardware {
  std::string device = "auto";
  Solver solver = Solver::automatic;
  std::optional<int> threads;         ///< default: all that the process may use
  std::optional<std::size_t> memory;  ///< in bytes; likewise
};

using Notify = std::function<void(const std::string&)>;

struct SizePlan {
  EngineSpec engine;
  /// Of the run's threads, how many one sample occupies. More than one if memory is short.
  int share = 1;
};

class Plan {
 public:
  /// Throws std::invalid_argument, naming `size_label`, if a lattice cannot fit in memory.
  Plan(const Hardware& hardware, const StoreModel& model, const std::vector<int>& sizes, const std::string& size_label);

  [[nodiscard]] int threads() const { return threads_; }
  [[nodiscard]] const SizePlan& of(int size) const { return sizes_.at(size); }
  /// The host memory taken while all threads work on this size.
  [[nodiscard]] std::size_t bytes(int size) const;

 private:
  int threads_;
  std::size_t memory_;
  std::map<int, SizePlan> sizes_;
};

}  // namespace mfss
