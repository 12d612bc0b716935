#include "cuda/gpu.hpp"

#include <cuda.h>
#include <fmt/format.h>

#include <cstdlib>
#include <string_view>

#include "cuda/chebyshev.hpp"

namespace mfss::cuda {
namespace {

/// In the groups that nvidia-smi shows.
std::string text_of(const cudaUUID_t& uuid) {
  std::string text;
  for (int i = 0; i < 16; ++i)
    text +=
        fmt::format("{}{:02x}", i % 2 == 0 && i >= 4 && i <= 10 ? "-" : "", static_cast<unsigned char>(uuid.bytes[i]));
  return text;
}

/// Only the driver's function is documented to give each MIG slice its own.
cudaUUID_t uuid_of(int number, const cudaDeviceProp& properties) {
  const auto driver = [](const char* name) {
    constexpr unsigned kVersion = 12000;  // from 11.4 on, the name stands for the function that knows MIG
    void* function = nullptr;
    check(cudaGetDriverEntryPointByVersion(name, &function, kVersion, cudaEnableDefault), name);
    return function;
  };
  auto* const get_device = reinterpret_cast<decltype(&cuDeviceGet)>(driver("cuDeviceGet"));
  auto* const get_uuid = reinterpret_cast<decltype(&cuDeviceGetUuid)>(driver("cuDeviceGetUuid"));
  CUdevice device = 0;
  cudaUUID_t uuid{};
  const bool is_known = get_device != nullptr && get_uuid != nullptr && get_device(&device, number) == CUDA_SUCCESS &&
                        get_uuid(&uuid, device) == CUDA_SUCCESS;
  return is_known ? uuid : properties.uuid;
}

}  // namespace

Survey survey() {
  int count = 0;
  if (const cudaError_t status = cudaGetDeviceCount(&count); status != cudaSuccess) {
    int driver = 0;  // stays 0 if there is none
    cudaDriverGetVersion(&driver);
    if (driver == 0) return {.why_none = "there is no NVIDIA driver"};
    if (status == cudaErrorInsufficientDriver) {
      return {.why_none = fmt::format("the NVIDIA driver is too old: it is for CUDA {}.{}, and this mfss needs CUDA {}",
                                      driver / 1000, driver % 1000 / 10, CUDART_VERSION / 1000),
              .unusable = true};
    }
    return {.why_none = fmt::format("CUDA reports: {}", cudaGetErrorString(status)),
            .unusable = status != cudaErrorNoDevice};
  }
  Survey result{.why_none = "CUDA sees no device"};
  for (int number = 0; number < count; ++number) {
    cudaDeviceProp properties{};
    if (const cudaError_t status = cudaGetDeviceProperties(&properties, number); status != cudaSuccess) {
      result.why_none = fmt::format("CUDA reports of GPU {}: {}", number, cudaGetErrorString(status));
      result.unusable = true;
      continue;
    }
    if (10 * properties.major + properties.minor < 75) {
      result.why_none =
          fmt::format("the {} is too old; compute capability 7.5 is needed", std::string(properties.name));
      result.unusable = true;
      continue;
    }
    result.gpus.push_back({number, properties.name, properties.major, properties.minor, properties.multiProcessorCount,
                           properties.totalGlobalMem, properties.sharedMemPerBlockOptin,
                           text_of(uuid_of(number, properties))});
  }
  if (!result.gpus.empty()) result.why_none.clear();
  return result;
}

std::size_t free_memory(const Gpu& gpu) {
  std::size_t free = 0;
  std::size_t total = 0;
  check(cudaSetDevice(gpu.number), "cudaSetDevice");
  check(cudaMemGetInfo(&free, &total), "cudaMemGetInfo");
  return free;
}

Chebyshev choose_kernel(const Gpu& gpu, int size) {
  const char* forced = std::getenv("MFSS_CUDA_KERNEL");
  const bool fits = size <= kLargestResidentSize && sizeof(double) * size * size * size <= gpu.shared_memory;
  return fits && (forced == nullptr || std::string_view(forced) != "tiled") ? Chebyshev::resident : Chebyshev::tiled;
}

}  // namespace mfss::cuda
