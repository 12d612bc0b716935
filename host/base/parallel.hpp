// The one parallel loop.
#pragma once

#include <cstddef>
#include <functional>

#include "mfss/errors.hpp"

namespace mfss {

/// Calls body(0) to body(count − 1), each once, on any of the threads. Passes on the first exception.
void parallel_for(std::size_t count, const Work& work, const std::function<void(std::size_t)>& body);

/// The same for a body that keeps something for each thread: it also gets the thread's number. The caller's is 0.
void parallel_for_by_thread(std::size_t count, const Work& work, const std::function<void(std::size_t, int)>& body);

}  // namespace mfss
