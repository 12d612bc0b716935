// The threads that compute a run's samples. Each takes a chunk from the source, solves it, and leaves the moments with
// the recorder.
#pragma once

#include <atomic>
#include <condition_variable>
#include <deque>
#include <thread>

#include "host/base/running_clock.hpp"
#include "host/model/sample.hpp"
#include "run/hardware/plan.hpp"
#include "run/work/recorder.hpp"
#include "run/work/work_queue.hpp"

namespace mfss {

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
  Workers(const Study& study, const Plan& plan, WorkSource& source, Recorder& recorder);
  Workers(const Workers&) = delete;
  Workers& operator=(const Workers&) = delete;
  /// Stops what is still running.
  ~Workers();

  [[nodiscard]] bool finished() const { return running_ == 0; }

 private:
  class SizeLoop;

  void work(const DevicePlan& device, ThreadBudget& budget);

  const Study& study_;
  const Plan& plan_;
  WorkSource& source_;
  Recorder& recorder_;
  RunningClock clock_;
  std::deque<ThreadBudget> budgets_;  ///< one for each device
  std::atomic<int> running_ = 0;
  std::vector<std::jthread> threads_;
};

}  // namespace mfss
