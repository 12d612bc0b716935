// The threads that compute a run's samples. Each takes a chunk from the source, solves it, and leaves the moments with
// the recorder.
#pragma once

#include <atomic>
#include <condition_variable>
#include <deque>
#include <thread>

#include "campaign/hardware/plan.hpp"
#include "campaign/work/recorder.hpp"
#include "campaign/work/work_queue.hpp"
#include "host/model/sample.hpp"

namespace mfss {

SampleKey key_of(const StoreModel& model, int size, const SampleId& sample);

/// Why a run ends when no solver has found the state of a sample.
std::string unsolved_message(const SampleKey& key);

/// A device's workers share its memory, so a sample that needs the memory of several must wait until so many are idle.
/// They are served in the order of asking; otherwise small samples could keep a large one waiting for ever.
class ThreadBudget {
 public:
  explicit ThreadBudget(int threads) : free_(threads) {}
  void acquire(int threads);
  void release(int threads);

 private:
  std::mutex mutex_;
  std::condition_variable changed_;
  int free_;
  std::uint64_t next_turn_ = 0, serving_ = 0;
};

/// Starts at once, and works until the source is dry or the recorder says stop. Errors go to the recorder.
class Workers {
 public:
  Workers(const StoreModel& model, const Plan& plan, WorkSource& source, Recorder& recorder);
  Workers(const Workers&) = delete;
  Workers& operator=(const Workers&) = delete;
  /// Stops what is still running.
  ~Workers();

  [[nodiscard]] bool finished() const { return running_ == 0; }

 private:
  class SizeLoop;

  void work(const DevicePlan& device, ThreadBudget& budget);

  const StoreModel& model_;
  const Plan& plan_;
  WorkSource& source_;
  Recorder& recorder_;
  std::shared_ptr<class RunningClock> clock_;
  std::deque<ThreadBudget> budgets_;  ///< one for each device
  std::atomic<int> running_ = 0;
  std::vector<std::jthread> threads_;
};

using Workforce = Workers;  ///< the released name

}  // namespace mfss
