// The threads that turn tickets into records.
#pragma once

#include <atomic>
#include <condition_variable>
#include <deque>
#include <thread>

#include "mfss/campaign/plan.hpp"
#include "mfss/campaign/recorder.hpp"
#include "mfss/campaign/work_queue.hpp"
#include "mfss/model/sample.hpp"

namespace mfss {

SampleKey key_of(const StoreModel& model, int size, const Ticket& ticket);

/// Why a run ends when no solver has found the state of a sample.
std::string unsolved_message(const SampleKey& key);

/// Hands out a run's threads in the order of asking, so that samples that need several get their turn.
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
class Workforce {
 public:
  Workforce(const StoreModel& model, const Plan& plan, WorkSource& source, Recorder& recorder);
  Workforce(const Workforce&) = delete;
  Workforce& operator=(const Workforce&) = delete;
  /// Stops what is still running.
  ~Workforce();

  [[nodiscard]] bool finished() const { return running_ == 0; }

 private:
  class Shift;

  void work(const DevicePlan& device, ThreadBudget& budget);

  const StoreModel& model_;
  WorkSource& source_;
  Recorder& recorder_;
  std::deque<ThreadBudget> budgets_;  ///< one for each device
  std::atomic<int> running_ = 0;
  std::vector<std::jthread> threads_;
};

}  // namespace mfss
