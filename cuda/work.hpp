// What the GPU is asked to do, counted, and the time that the counts stand for. README.md has the model.
#pragma once

#include <algorithm>
#include <cstdint>

namespace mfss::cuda {

// What a block waits for, in seconds: 700 and 140 cycles of an A100.
inline constexpr double kTripToMemory = 0.5e-6;
inline constexpr double kSerialStep = 0.1e-6;  ///< such as a barrier with a few dependent loads from shared memory

/// Of one launch or copy. The bytes are those of all loads and stores in the device's memory, as if it had no cache.
/// A block's chain is the time that it would take on an infinitely wide card, where it only waits.
struct Workload {
  double flops = 0, bytes = 0;
  double chains = 0, longest_chain = 0;  ///< of all blocks together, and of the slowest
  bool is_double = false;                ///< whether the flops are in double precision, as those of bars are
  double shared_bytes = 0;               ///< to and from shared memory, where those set the pace
};

/// A card hides some of the waiting of a block behind the work of others. The truth should lie between these.
struct ModelledTime {
  double seconds = 0;        ///< if it hides none
  double least_seconds = 0;  ///< if it hides all that it can

  void operator+=(const ModelledTime& more) { *this = {seconds + more.seconds, least_seconds + more.least_seconds}; }
};

/// The figures stand in for an A100, with nine tenths of its peak rates. Two blocks fill a multiprocessor, and it holds
/// four.
inline ModelledTime modelled_time(Workload work, double blocks) {
  constexpr double kLaunch = 4e-6, kByteRate = 1.4e12, kBlocksToFill = 216, kBlocksHeld = 432;
  // A fifth of the tiles' instructions do no arithmetic.
  constexpr double kFlopRate = 0.8 * 17e12, kDoubleRate = 0.8 * 8.7e12, kSharedRate = 17e12;
  const double busy = std::max({work.flops / (work.is_double ? kDoubleRate : kFlopRate), work.bytes / kByteRate,
                                work.shared_bytes / kSharedRate}) /
                      std::min(1.0, blocks / kBlocksToFill);
  const double waiting = std::max(work.longest_chain, work.chains / kBlocksHeld);
  return {kLaunch + busy + waiting, kLaunch + std::max(busy, waiting)};
}

struct WorkMeter : ModelledTime {
  void add_launch(Workload work, double blocks) {
    ++launches;
    *this += modelled_time(work, blocks);
  }
  /// A copy needs no blocks, and runs at the full rate.
  void add_copy(double bytes) { add_launch({0, bytes}, 1e9); }
  void add_wait() {
    constexpr double kWait = 15e-6;
    ++host_waits;
    *this += {kWait, kWait};
  }

  std::uint64_t launches = 0, host_waits = 0;
};

/// Of all that the calling thread has asked for.
WorkMeter& work_meter();

/// A kernel's work before its scalar type is known.
struct Operations {
  double products = 0;                   ///< a·b + c, of scalars
  double additions = 0;                  ///< of scalars, or a scalar times a real number
  double scalars = 0;                    ///< loaded or stored
  double bytes = 0;                      ///< of anything else, such as tables
  double chains = 0, longest_chain = 0;  ///< see Workload

  void operator+=(const Operations& more) {
    products += more.products;
    additions += more.additions;
    scalars += more.scalars;
    bytes += more.bytes;
    chains += more.chains;
  }
  void add_block(const Operations& block) {
    *this += block;
    longest_chain = std::max(longest_chain, block.chains);
  }
};

}  // namespace mfss::cuda
