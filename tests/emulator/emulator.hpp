// A GPU on the CPU. It implements the part of the CUDA runtime that mfss uses, against the toolkit's own headers, and
// runs each thread of a block as a fibre. It says nothing about speed.
#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>

namespace mfss::emulator {

/// Each can also be set in the environment, as MFSS_EMULATOR_DEVICES and so on.
struct Settings {
  std::size_t devices = 1;
  std::size_t memory = std::size_t{4} << 30U;
  std::size_t hidden_memory = 0;  ///< reported as free, but taken by someone else
  std::size_t shared_memory = 99 << 10;
  std::size_t shuffle = 1;       ///< the seed for the order of blocks and threads; 0 keeps them in order
  std::size_t fail_after = 0;    ///< launches, after which the device is broken for good; 0 for never
  std::size_t wrong_copies = 0;  ///< if set, doubles that come back from the device are slightly off
};

Settings& settings();

struct Counters {
  std::atomic<std::uint64_t> launches = 0;
  std::atomic<std::uint64_t> global_bytes = 0;  ///< that kernels read and wrote; a warp's broadcast counts 32 times
  std::atomic<std::uint64_t> downloaded_bytes = 0;
};

Counters& counters();

/// Whether the range lies within one allocation of the current device.
bool is_on_device(const void* start, std::size_t bytes);

}  // namespace mfss::emulator
