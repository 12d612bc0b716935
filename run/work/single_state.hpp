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

/// The eigenstate nearest the study's energy: the one that a campaign reduces for this key. Its largest amplitude is
/// positive. Throws Stopped if `stop` says so.
State compute_state(const Study& study, const SampleKey& key, const Hardware& hardware, const Notify& notify = {},
                    const std::function<bool()>& stop = {});
/// Of a built-in model.
inline State compute_state(const SampleKey& key, double target, const Hardware& hardware) {
  return compute_state(study_of(key, target), key, hardware);
}

}  // namespace mfss
