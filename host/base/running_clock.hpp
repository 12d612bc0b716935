// The time for which the process has been running, without its pauses: Ctrl-Z, a suspended job, a closed laptop.
#pragma once

#include <chrono>
#include <condition_variable>
#include <mutex>
#include <thread>

namespace mfss {

/// A thread wakes many times a second, and a long gap between two wakings is a pause. The processor's own time would
/// not do, since it leaves out the wait for a GPU.
class RunningClock {
 public:
  RunningClock();
  RunningClock(const RunningClock&) = delete;
  RunningClock& operator=(const RunningClock&) = delete;
  ~RunningClock();

  /// Since it was made. Any thread may ask.
  double seconds();

 private:
  void advance();

  std::mutex mutex_;
  std::condition_variable changed_;
  bool ended_ = false;
  std::chrono::steady_clock::time_point last_ = std::chrono::steady_clock::now();
  double seconds_ = 0;
  std::thread thread_;
};

}  // namespace mfss
