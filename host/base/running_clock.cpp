#include "host/base/running_clock.hpp"

#include <algorithm>

namespace mfss {

RunningClock::RunningClock()
    : thread_([this] {
        std::unique_lock lock(mutex_);
        while (!changed_.wait_for(lock, std::chrono::milliseconds(20), [this] { return ended_; })) advance();
      }) {}

RunningClock::~RunningClock() {
  {
    const std::scoped_lock lock(mutex_);
    ended_ = true;
  }
  changed_.notify_one();
  thread_.join();
}

double RunningClock::seconds() {
  const std::scoped_lock lock(mutex_);
  advance();
  return seconds_;
}

void RunningClock::advance() {
  // A busy machine, or a container's quota, holds a thread up for a tenth of a second at most.
  constexpr double kLongestGap = 0.12;
  const auto now = std::chrono::steady_clock::now();
  seconds_ += std::min(std::chrono::duration<double>(now - last_).count(), kLongestGap);
  last_ = now;
}

}  // namespace mfss
