#pragma once

#include "host/store/state_file.hpp"
#include "run/hardware/plan.hpp"

namespace mfss {

/// Gives whole states, one sample at a time, and keeps its engine from one to the next.
class StateSolver {
 public:
  explicit StateSolver(SizePlan plan);
  /// As many states as the plan is for, nearest first. Throws Stopped if `stop` says so.
  std::vector<State> solve(const SampleKey& key, double target, const std::function<bool()>& stop);

 private:
  SizePlan plan_;
  std::unique_ptr<Engine> engine_;
};

/// The eigenstate nearest `target`: the one that a campaign reduces for this key. Its largest amplitude is positive.
/// Throws Stopped if `stop` says so.
State compute_state(const SampleKey& key, double target, const Hardware& hardware, const Notify& notify = {},
                    const std::function<bool()>& stop = {});

}  // namespace mfss
