// The GPUs, and the filter's backend on one. It needs no CUDA header, and exists in builds without CUDA too.
#pragma once

#include <memory>
#include <optional>
#include <stdexcept>
#include <string>
#include <vector>

#include "host/measure/moments.hpp"
#include "host/solve/direct.hpp"

namespace mfss::cuda {

struct Gpu {
  int number = 0;
  std::string name;
  int major = 0, minor = 0;  ///< compute capability
  int multiprocessors = 0;
  std::size_t memory = 0;
  std::size_t shared_memory = 0;  ///< the most that a block can have
  std::string uuid = {};          ///< the same for every process, whatever its number there
};

struct Survey {
  std::vector<Gpu> gpus;
  std::string why_none;
  /// Whether there is a GPU, or its driver, that cannot be used. If `gpus` has others, `why_none` is empty.
  bool unusable = false;
};

Survey survey();
std::size_t free_memory(const Gpu& gpu);

/// A smaller batch may still do. Any other failure of a device is a std::runtime_error.
struct OutOfMemory : std::runtime_error {
  using std::runtime_error::runtime_error;
};

enum class Chebyshev : std::uint8_t {
  resident,  ///< keeps a small sample on the chip for a whole polynomial
  tiled,     ///< takes several steps per trip to memory
};

/// The resident kernel if the sample fits, unless the environment says MFSS_CUDA_KERNEL=tiled.
Chebyshev choose_kernel(const Gpu& gpu, int size);

/// The slots that keep the device busy, and the memory that a backend takes.
int filter_slots(const Gpu& gpu, int size);
std::size_t filter_bytes(SlotShape shape, int slots);

class GpuFilterBackend : public FilterBackend, public StateHolder {};

/// For use on the calling thread only.
std::unique_ptr<GpuFilterBackend> make_filter_backend(const Gpu& gpu, SlotShape shape, int slots, Chebyshev kernel);

// Like gpu.hpp this needs no CUDA header, and exists in builds without CUDA too.

/// Why the filter cannot have cuSOLVER and cuSPARSE on this GPU, if it cannot. The direct solver needs no library.
std::optional<std::string> why_no_filter_libraries(const Gpu& gpu);

}  // namespace mfss::cuda
