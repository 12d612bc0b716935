// The CUDA runtime, with the limits of a real device. Work is done at once, so nothing here tests the order of streams.
#include <cstdlib>
#include <cstring>
#include <map>
#include <mutex>
#include <string>

#include "emulator/emulator.hpp"
#include "emulator/intrinsics.hpp"
#include "emulator/scheduler.hpp"

struct CUstream_st {
  int device;
};

namespace mfss::emulator {
namespace {

struct Allocation {
  std::size_t bytes;
  int device;
};

std::mutex mutex;
std::map<const char*, Allocation> allocations;
std::map<std::pair<int, const void*>, std::size_t> allowed_shared_memory;
thread_local int device = 0;

std::size_t used_memory() {
  std::size_t used = 0;
  for (const auto& [start, allocation] : allocations) used += allocation.device == device ? allocation.bytes : 0;
  return used;
}

cudaError_t health() {
  return settings().fail_after != 0 && counters().launches > settings().fail_after ? cudaErrorECCUncorrectable
                                                                                   : cudaSuccess;
}

cudaError_t status_of(cudaStream_t stream) {
  return stream != nullptr && stream->device != device ? cudaErrorInvalidResourceHandle : health();
}

}  // namespace

Settings& settings() {
  static Settings settings = [] {
    Settings read;
    for (const auto& [name, value] : {std::pair("DEVICES", &read.devices),
                                      {"MEMORY", &read.memory},
                                      {"HIDDEN_MEMORY", &read.hidden_memory},
                                      {"SHARED_MEMORY", &read.shared_memory},
                                      {"SHUFFLE", &read.shuffle},
                                      {"FAIL_AFTER", &read.fail_after},
                                      {"WRONG_COPIES", &read.wrong_copies}}) {
      if (const char* text = std::getenv((std::string("MFSS_EMULATOR_") + name).c_str())) *value = std::stoull(text);
    }
    return read;
  }();
  return settings;
}

Counters& counters() {
  static Counters counters;
  return counters;
}

bool is_on_device(const void* start, std::size_t bytes) {
  const std::scoped_lock lock(mutex);
  auto found = allocations.upper_bound(static_cast<const char*>(start));
  if (found == allocations.begin()) return false;
  --found;
  return found->second.device == device &&
         static_cast<const char*>(start) + bytes <= found->first + found->second.bytes;
}

cudaError_t run_kernel(const cudaLaunchConfig_t& config, const void* kernel, const std::function<void()>& thread) {
  const dim3 grid = config.gridDim;
  const dim3 size = config.blockDim;
  const std::uint64_t threads = static_cast<std::uint64_t>(size.x) * size.y * size.z;
  if (threads == 0 || threads > 1024 || size.z > 64 || std::min({grid.x, grid.y, grid.z}) == 0 || grid.x > 0x7fffffff ||
      std::max(grid.y, grid.z) > 65535) {
    return cudaErrorInvalidConfiguration;
  }
  if (const std::scoped_lock lock(mutex);
      config.dynamicSmemBytes > allowed_shared_memory.try_emplace({device, kernel}, 48 << 10).first->second) {
    return cudaErrorInvalidValue;
  }
  ++counters().launches;
  if (const cudaError_t status = status_of(config.stream); status != cudaSuccess) return status;
  return run_grid(config, thread) ? cudaSuccess : cudaErrorLaunchTimeout;
}

}  // namespace mfss::emulator

using namespace mfss::emulator;

cudaError_t cudaGetDeviceCount(int* count) {
  if (settings().devices == 0)
    return cudaErrorInsufficientDriver;  // and, like the real one, leaves the count unwritten
  *count = static_cast<int>(settings().devices);
  return cudaSuccess;
}

cudaError_t cudaSetDevice(int number) {
  if (number < 0 || number >= static_cast<int>(settings().devices)) return cudaErrorInvalidDevice;
  device = number;
  return cudaSuccess;
}

cudaError_t cudaGetDeviceProperties(cudaDeviceProp* properties, int /*number*/) {
  *properties = {.name = "emulated GPU"};
  properties->major = 8;
  properties->minor = 6;
  properties->multiProcessorCount = 1;
  properties->totalGlobalMem = settings().memory;
  properties->sharedMemPerBlockOptin = settings().shared_memory;
  return cudaSuccess;
}

cudaError_t cudaMemGetInfo(std::size_t* free, std::size_t* total) {
  const std::scoped_lock lock(mutex);
  *total = settings().memory;
  *free = *total - used_memory();
  return cudaSuccess;
}

cudaError_t cudaMalloc(void** memory, std::size_t bytes) {
  const std::scoped_lock lock(mutex);
  if (used_memory() + bytes + settings().hidden_memory > settings().memory) return cudaErrorMemoryAllocation;
  if (posix_memalign(memory, 256, bytes) != 0) return cudaErrorMemoryAllocation;
  allocations[static_cast<char*>(*memory)] = {bytes, device};
  return cudaSuccess;
}

cudaError_t cudaFree(void* memory) {
  const std::scoped_lock lock(mutex);
  if (allocations.erase(static_cast<char*>(memory)) == 0) std::abort();
  std::free(memory);
  return health();
}

cudaError_t cudaMemcpyAsync(void* to, const void* from, std::size_t bytes, cudaMemcpyKind kind, cudaStream_t stream) {
  if (is_on_device(to, bytes) != (kind != cudaMemcpyDeviceToHost) ||
      is_on_device(from, bytes) != (kind != cudaMemcpyHostToDevice)) {
    return cudaErrorInvalidValue;
  }
  std::memcpy(to, from, bytes);
  if (kind == cudaMemcpyDeviceToHost) counters().downloaded_bytes += bytes;
  if (kind == cudaMemcpyDeviceToHost && settings().wrong_copies != 0 && bytes > 64) *static_cast<double*>(to) *= 1.001;
  return status_of(stream);
}

cudaError_t cudaMemsetAsync(void* to, int value, std::size_t bytes, cudaStream_t stream) {
  if (!is_on_device(to, bytes)) return cudaErrorInvalidValue;
  std::memset(to, value, bytes);
  return status_of(stream);
}

cudaError_t cudaFuncSetAttribute(const void* kernel, cudaFuncAttribute attribute, int value) {
  if (attribute != cudaFuncAttributeMaxDynamicSharedMemorySize || value > static_cast<int>(settings().shared_memory))
    return cudaErrorInvalidValue;
  const std::scoped_lock lock(mutex);
  allowed_shared_memory[{device, kernel}] = value;
  return cudaSuccess;
}

cudaError_t cudaStreamCreateWithFlags(cudaStream_t* stream, unsigned /*flags*/) {
  *stream = new CUstream_st{device};
  return cudaSuccess;
}

cudaError_t cudaStreamDestroy(cudaStream_t stream) {
  delete stream;
  return health();
}

cudaError_t cudaStreamSynchronize(cudaStream_t stream) { return status_of(stream); }
cudaError_t cudaGetLastError() { return health(); }

const char* cudaGetErrorName(cudaError_t status) {
  switch (status) {
    case cudaErrorMemoryAllocation:
      return "cudaErrorMemoryAllocation";
    case cudaErrorECCUncorrectable:
      return "cudaErrorECCUncorrectable";
    case cudaErrorInvalidConfiguration:
      return "cudaErrorInvalidConfiguration";
    case cudaErrorLaunchTimeout:
      return "cudaErrorLaunchTimeout";
    default:
      return "cudaErrorInvalidValue";
  }
}

const char* cudaGetErrorString(cudaError_t /*status*/) { return "an error of the emulated GPU"; }
