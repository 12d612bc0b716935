#include "mfss/fit/parallel.hpp"

#include <algorithm>
#include <atomic>
#include <mutex>
#include <thread>
#include <vector>

namespace mfss::fit {

void parallel_for(std::size_t count, const Work& work, const std::function<void(std::size_t)>& body) {
  std::atomic<std::size_t> next = 0;
  std::exception_ptr error;
  std::once_flag first_error;
  const auto serve = [&](bool is_caller) {
    try {
      for (std::size_t i = next++; i < count; i = next++) {
        if (is_caller && work.stop && work.stop()) throw Stopped();
        body(i);
      }
    } catch (...) {
      next = count;
      std::call_once(first_error, [&] { error = std::current_exception(); });
    }
  };
  {
    std::vector<std::jthread> helpers;
    for (std::size_t i = 1; i < std::min<std::size_t>(work.threads, count); ++i) helpers.emplace_back(serve, false);
    serve(true);
  }
  if (error) std::rethrow_exception(error);
}

}  // namespace mfss::fit
