#pragma once

#include <cstddef>
#include <functional>
#include <stdexcept>

namespace mfss::fit {

/// Thrown out of a long computation whose `Work::stop` said so.
struct Stopped : std::runtime_error {
  Stopped() : std::runtime_error("stopped before the end") {}
};

struct Work {
  int threads = 1;
  /// Asked between items, on the calling thread only.
  std::function<bool()> stop;
};

/// Calls body(0) to body(count − 1), each once, on any of the threads. Passes on the first exception.
void parallel_for(std::size_t count, const Work& work, const std::function<void(std::size_t)>& body);

}  // namespace mfss::fit
