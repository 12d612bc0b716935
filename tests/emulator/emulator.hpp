// A GPU on the CPU. It implements the part of the CUDA runtime that mfss uses, against the toolkit's own headers, and
// runs each thread of a block as a fibre. A stream's work is put off until something waits for it, which is as late as
// CUDA allows. It says nothing about speed.
#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <map>
#include <string>

#include "cuda/work.hpp"

struct CUstream_st;

namespace mfss::emulator {

/// Each can also be set in the environment, as MFSS_EMULATOR_DEVICES and so on.
struct Settings {
  std::size_t devices = 1;
  std::size_t multiprocessors = 1;
  std::size_t driver = 0;           ///< without devices: the version of the driver, such as 12040, or 0 for none
  std::size_t missing_library = 0;  ///< if set, cuSOLVER cannot be started
  std::size_t only_record = 0;      ///< if set, work is counted but not done, and memory is only addresses
  std::size_t memory = std::size_t{4} << 30U;
  std::size_t hidden_memory = 0;  ///< reported as free, but taken by someone else
  std::size_t shared_memory = 99 << 10;
  std::size_t shuffle = 1;       ///< the seed for the order of blocks and threads; 0 keeps them in order
  std::size_t fail_after = 0;    ///< launches, after which the device is broken for good; 0 for never
  std::size_t wrong_copies = 0;  ///< if set, doubles that come back from the device are slightly off
  std::size_t first_uuid = 0;    ///< of device 0, so that processes can see different GPUs under one number
  std::string wrong_kernel;      ///< the name of a kernel whose stores of scalars are all a hundredth too large
};

Settings& settings();

struct Counters {
  std::atomic<std::uint64_t> launches = 0;  ///< of kernels
  std::atomic<std::uint64_t> copies = 0;    ///< and fillings
  std::atomic<std::uint64_t> host_waits = 0;
  std::atomic<std::uint64_t> global_bytes = 0;  ///< that kernels read and wrote; a warp's broadcast counts 32 times
  std::atomic<std::uint64_t> downloaded_bytes = 0;
};

Counters& counters();

/// What the launches of one kernel said that they would do, and what they did.
struct KernelRecord {
  /// Within a hundredth, which allows for the few steps that depend on the data.
  [[nodiscard]] bool is_honest() const {
    return counted.flops <= 1.01 * declared.flops && counted.bytes <= 1.01 * declared.bytes;
  }

  std::uint64_t launches = 0;
  double seconds = 0;  ///< modelled
  cuda::Workload declared, counted;
};

/// By the kernels' names, since the last call.
std::map<std::string, KernelRecord> take_kernel_records();

/// Puts work on a stream, as a library does.
void enqueue(CUstream_st* stream, std::function<void()> work);

/// Whether the range lies within one allocation of the current device.
bool is_on_device(const void* start, std::size_t bytes);

}  // namespace mfss::emulator
