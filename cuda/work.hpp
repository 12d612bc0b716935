// What the GPU is asked to do, counted, and the time that the counts stand for. docs/gpu.md gives the model.
#pragma once

#include <algorithm>
#include <cstdint>

namespace mfss::cuda {

/// Of one launch or copy. The bytes are those of all loads and stores in the device's memory, as if it had no cache.
struct Work {
  double flops = 0, bytes = 0;
};

/// The figures stand in for an A100: nine tenths of its peak rates, and two blocks on each multiprocessor to fill it.
inline double modelled_seconds(Work work, double blocks) {
  constexpr double kLaunch = 4e-6, kFlopRate = 17e12, kByteRate = 1.4e12, kBlocksToFill = 216;
  return kLaunch + std::max(work.flops / kFlopRate, work.bytes / kByteRate) / std::min(1.0, blocks / kBlocksToFill);
}

struct WorkMeter {
  void add_launch(Work work, double blocks) {
    ++launches;
    seconds += modelled_seconds(work, blocks);
  }
  /// A copy needs no blocks, and runs at the full rate.
  void add_copy(double bytes) { add_launch({0, bytes}, 1e9); }
  void add_wait() {
    constexpr double kWait = 15e-6;
    ++host_waits;
    seconds += kWait;
  }

  std::uint64_t launches = 0, host_waits = 0;
  double seconds = 0;  ///< modelled
};

/// Of all that the calling thread has asked for.
WorkMeter& work_meter();

/// A kernel's work before its scalar type is known.
struct Operations {
  double products = 0;   ///< a·b + c, of scalars
  double additions = 0;  ///< of scalars, or a scalar times a real number
  double scalars = 0;    ///< loaded or stored
  double bytes = 0;      ///< of anything else, such as tables

  void operator+=(const Operations& more) {
    *this = {products + more.products, additions + more.additions, scalars + more.scalars, bytes + more.bytes};
  }
};

}  // namespace mfss::cuda
