// The CUDA runtime, with the limits of a real device.
#include <cuda.h>
#include <sys/mman.h>

#include <cstdlib>
#include <cstring>
#include <map>
#include <memory>
#include <mutex>
#include <string>
#include <vector>

#include "emulator/emulator.hpp"
#include "emulator/intrinsics.hpp"
#include "emulator/scheduler.hpp"

/// Its work is done by the thread that waits for it.
struct CUstream_st {
  void finish() {
    const std::scoped_lock lock(mutex);
    for (const std::function<void()>& work : std::exchange(waiting, {})) work();
  }

  int device = 0;
  std::mutex mutex;
  std::vector<std::function<void()>> waiting;
  std::atomic<cudaError_t> fault = cudaSuccess;  ///< of a kernel, which the next wait reports
};

namespace mfss::emulator {
namespace {

struct Allocation {
  std::size_t bytes;
  int device;  ///< or kPinned
  bool only_addresses = false;
};

constexpr int kPinned = -1;

std::mutex mutex;
std::map<const char*, Allocation> allocations;
std::map<std::pair<int, const void*>, std::size_t> allowed_shared_memory;
std::map<cudaStream_t, std::shared_ptr<CUstream_st>> streams;
std::map<std::string, KernelRecord> kernel_records;
thread_local int device = 0;
thread_local std::pair<std::string, cuda::Workload> announced;

/// The null stream is each thread's own here, since mfss waits for it at once.
CUstream_st& stream_of(cudaStream_t stream) {
  thread_local CUstream_st null_stream;
  return stream == nullptr ? null_stream : *stream;
}

bool lies_in(int owner, const void* start, std::size_t bytes) {
  const std::scoped_lock lock(mutex);
  auto found = allocations.upper_bound(static_cast<const char*>(start));
  if (found == allocations.begin()) return false;
  --found;
  return found->second.device == owner && static_cast<const char*>(start) + bytes <= found->first + found->second.bytes;
}

cudaError_t allocate(void** memory, Allocation allocation) {
  if (allocation.only_addresses) {
    *memory = mmap(nullptr, allocation.bytes, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (*memory == MAP_FAILED) return cudaErrorMemoryAllocation;
  } else if (posix_memalign(memory, 256, allocation.bytes) != 0) {
    return cudaErrorMemoryAllocation;
  }
  allocations[static_cast<char*>(*memory)] = allocation;
  return cudaSuccess;
}

/// It does not wait, so the address sanitizer finds any work that still needs the memory.
void release(void* memory, bool pinned) {
  const std::scoped_lock lock(mutex);
  const auto found = allocations.extract(static_cast<char*>(memory));
  if (!found || (found.mapped().device == kPinned) != pinned) std::abort();
  found.mapped().only_addresses ? void(munmap(memory, found.mapped().bytes)) : std::free(memory);
}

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

constinit thread_local bool stores_are_wrong = false;

Settings& settings() {
  static Settings settings = [] {
    Settings read;
    for (const auto& [name, value] : {std::pair("DEVICES", &read.devices),
                                      {"MULTIPROCESSORS", &read.multiprocessors},
                                      {"FIRST_UUID", &read.first_uuid},
                                      {"DRIVER", &read.driver},
                                      {"MISSING_LIBRARY", &read.missing_library},
                                      {"MEMORY", &read.memory},
                                      {"HIDDEN_MEMORY", &read.hidden_memory},
                                      {"SHARED_MEMORY", &read.shared_memory},
                                      {"SHUFFLE", &read.shuffle},
                                      {"FAIL_AFTER", &read.fail_after},
                                      {"WRONG_COPIES", &read.wrong_copies}}) {
      if (const char* text = std::getenv((std::string("MFSS_EMULATOR_") + name).c_str())) *value = std::stoull(text);
    }
    if (const char* name = std::getenv("MFSS_EMULATOR_WRONG_KERNEL")) read.wrong_kernel = name;
    return read;
  }();
  return settings;
}

Counters& counters() {
  static Counters counters;
  return counters;
}

std::map<std::string, KernelRecord> take_kernel_records() {
  const std::scoped_lock lock(mutex);
  return std::exchange(kernel_records, {});
}

void enqueue(cudaStream_t stream, std::function<void()> work) {
  if (settings().only_record != 0) return;
  const std::scoped_lock lock(stream_of(stream).mutex);
  stream_of(stream).waiting.push_back(std::move(work));
}

bool is_on_device(const void* start, std::size_t bytes) { return lies_in(device, start, bytes); }

void announce_launch(const char* name, cuda::Workload declared) { announced = {name, declared}; }

cudaError_t run_kernel(const cudaLaunchConfig_t& config, const void* kernel, std::function<void()> thread) {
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
  const auto [name, declared] = std::exchange(announced, {});
  {
    const std::scoped_lock lock(mutex);
    KernelRecord& record = kernel_records[name];
    ++record.launches;
    record.seconds += cuda::modelled_time(declared, static_cast<double>(grid.x) * grid.y * grid.z).seconds;
    record.declared = {record.declared.flops + declared.flops, record.declared.bytes + declared.bytes};
  }
  enqueue(config.stream, [config, name = name, thread = std::move(thread)] {
    global_bytes = flops = 0;
    stores_are_wrong = !name.empty() && name == settings().wrong_kernel;
    if (!run_grid(config, thread)) stream_of(config.stream).fault = cudaErrorLaunchTimeout;
    counters().global_bytes += global_bytes;
    const std::scoped_lock lock(mutex);
    kernel_records[name].counted.flops += static_cast<double>(flops);
    kernel_records[name].counted.bytes += static_cast<double>(global_bytes);
  });
  return cudaSuccess;
}

}  // namespace mfss::emulator

using namespace mfss::emulator;

// Like MIG slices of one card, the devices differ only in the driver's UUID.
cudaError_t cudaGetDriverEntryPointByVersion(const char* symbol, void** funcPtr, unsigned /*cudaVersion*/,
                                             unsigned long long /*flags*/,
                                             cudaDriverEntryPointQueryResult* /*driverStatus*/) {
  const auto get_device = +[](CUdevice* found, int number) { return *found = number, CUDA_SUCCESS; };
  const auto get_uuid = +[](CUuuid* uuid, CUdevice number) {
    uuid->bytes[15] = static_cast<char>(settings().first_uuid + number);
    return CUDA_SUCCESS;
  };
  *funcPtr =
      std::string(symbol) == "cuDeviceGet" ? reinterpret_cast<void*>(get_device) : reinterpret_cast<void*>(get_uuid);
  return cudaSuccess;
}

cudaError_t cudaGetDeviceCount(int* count) {
  if (settings().devices == 0)
    return cudaErrorInsufficientDriver;  // and, like the real one, leaves the count unwritten
  *count = static_cast<int>(settings().devices);
  return cudaSuccess;
}

cudaError_t cudaDriverGetVersion(int* version) {
  *version = settings().devices == 0 ? static_cast<int>(settings().driver) : CUDART_VERSION;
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
  properties->multiProcessorCount = static_cast<int>(settings().multiprocessors);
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
  return allocate(memory, {bytes, device, settings().only_record != 0});
}

cudaError_t cudaMallocHost(void** memory, std::size_t bytes) {
  const std::scoped_lock lock(mutex);
  return allocate(memory, {bytes, kPinned});
}

cudaError_t cudaFree(void* memory) {
  release(memory, false);
  return health();
}

cudaError_t cudaFreeHost(void* memory) {
  release(memory, true);
  return health();
}

// CUDA takes pageable memory too, but does not say when it has finished with it, so here it is refused.
cudaError_t cudaMemcpyAsync(void* to, const void* from, std::size_t bytes, cudaMemcpyKind kind, cudaStream_t stream) {
  if (!lies_in(kind == cudaMemcpyDeviceToHost ? kPinned : device, to, bytes) ||
      !lies_in(kind == cudaMemcpyHostToDevice ? kPinned : device, from, bytes)) {
    return cudaErrorInvalidValue;
  }
  ++counters().copies;
  if (kind == cudaMemcpyDeviceToHost) counters().downloaded_bytes += bytes;
  enqueue(stream, [=] {
    std::memcpy(to, from, bytes);
    if (kind == cudaMemcpyDeviceToHost && settings().wrong_copies != 0 && bytes > 64)
      *static_cast<double*>(to) *= 1.001;
  });
  return status_of(stream);
}

cudaError_t cudaMemsetAsync(void* to, int value, std::size_t bytes, cudaStream_t stream) {
  if (!is_on_device(to, bytes)) return cudaErrorInvalidValue;
  ++counters().copies;
  enqueue(stream, [=] { std::memset(to, value, bytes); });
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
  const auto made = std::make_shared<CUstream_st>();
  made->device = device;
  *stream = made.get();
  const std::scoped_lock lock(mutex);
  streams[*stream] = made;
  return cudaSuccess;
}

// The real one returns at once and lets the work go on, so a stream must have been waited for.
cudaError_t cudaStreamDestroy(cudaStream_t stream) {
  const std::scoped_lock lock(mutex);
  if (!stream->waiting.empty() || streams.erase(stream) == 0) std::abort();
  return health();
}

cudaError_t cudaStreamSynchronize(cudaStream_t stream) {
  ++counters().host_waits;
  stream_of(stream).finish();
  const cudaError_t fault = stream_of(stream).fault.exchange(cudaSuccess);
  return fault != cudaSuccess ? fault : status_of(stream);
}

cudaError_t cudaDeviceSynchronize() {
  ++counters().host_waits;
  const auto all = [] {
    const std::scoped_lock lock(mutex);
    return streams;
  }();
  for (const auto& [handle, stream] : all) {
    if (stream->device == device) stream->finish();
  }
  return health();
}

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
