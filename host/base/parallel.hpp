// The one parallel loop, and how a long computation is told to stop.
#pragma once

#include <cstddef>
#include <functional>
#include <stdexcept>

namespace mfss {

/// Thrown out of a long computation whose `Work::stop` said so.
struct Stopped : std::runtime_error {
  Stopped() : std::runtime_error("stopped before the end") {}
};

struct Work {
  int threads = 1;
  /// Asked on the calling thread only: between its items, and while it waits for the other threads. May be empty.
  std::function<bool()> stop;
};

/// Calls body(0) to body(count − 1), each once, on any of the threads. Passes on the first exception.
void parallel_for(std::size_t count, const Work& work, const std::function<void(std::size_t)>& body);

/// The same for a body that keeps something for each thread: it also gets the thread's number. The caller's is 0.
void parallel_for_by_thread(std::size_t count, const Work& work, const std::function<void(std::size_t, int)>& body);

}  // namespace mfss
