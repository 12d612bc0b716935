#include "cuda/runtime.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstring>
#include <utility>

#include "cuda/gpu.hpp"
#include "cuda/work.hpp"

namespace mfss::cuda {

void check(cudaError_t status, const char* what) {
  if (status == cudaSuccess) return;
  cudaGetLastError();  // clears it, or Thrust would report it again after a retry
  const std::string message =
      fmt::format("the GPU failed in {}: {} ({})", what, cudaGetErrorString(status), cudaGetErrorName(status));
  if (status == cudaErrorMemoryAllocation) throw OutOfMemory(message);
  throw std::runtime_error(message);
}

WorkMeter& work_meter() {
  thread_local WorkMeter meter;
  return meter;
}

/// Pinned host memory, which a stream's copies take piece by piece. CUDA may read or write a piece at any time until
/// the stream has been waited for, so only then is it used again.
class Stream::Staging {
 public:
  /// Holds the potentials of a whole batch of small samples. A larger copy goes in several parts.
  static constexpr std::size_t kBytes = 32 << 20;

  Staging() { check(cudaMallocHost(&start_, kBytes), "cudaMallocHost"); }
  Staging(const Staging&) = delete;
  Staging& operator=(const Staging&) = delete;
  ~Staging() { cudaFreeHost(start_); }

  [[nodiscard]] bool has_room(std::size_t bytes) const { return used_ + bytes <= kBytes; }
  void* take(std::size_t bytes) {
    constexpr std::size_t kAlignment = 256;  // that of cudaMalloc, at which copies are fastest
    return static_cast<char*>(start_) +
           std::exchange(used_, (used_ + bytes + kAlignment - 1) / kAlignment * kAlignment);
  }
  void free_all() { used_ = 0; }

 private:
  void* start_ = nullptr;
  std::size_t used_ = 0;
};

Stream::Stream(int device) {
  check(cudaSetDevice(device), "cudaSetDevice");
  staging_ = std::make_unique<Staging>();
  check(cudaStreamCreateWithFlags(&stream_, cudaStreamNonBlocking), "cudaStreamCreateWithFlags");
}

// Destroying a stream does not wait for its copies, which may still need the pinned memory. A device that fails here
// has already failed in a call that could report it.
Stream::~Stream() {
  cudaStreamSynchronize(stream_);
  cudaStreamDestroy(stream_);
}

void Stream::wait() const {
  work_meter().add_wait();
  check(cudaStreamSynchronize(stream_), "a kernel");
  staging_->free_all();
}

void Stream::copy(void* to, const void* from, std::size_t bytes, cudaMemcpyKind kind) const {
  const auto send = [&](void* target, const void* source, std::size_t length) {
    work_meter().add_copy(static_cast<double>(length));
    check(cudaMemcpyAsync(target, source, length, kind, stream_), "cudaMemcpyAsync");
  };
  if (kind != cudaMemcpyHostToDevice && kind != cudaMemcpyDeviceToHost)
    return bytes == 0 ? void() : send(to, from, bytes);
  for (std::size_t done = 0; done < bytes; done += Staging::kBytes) {
    const std::size_t part = std::min(bytes - done, Staging::kBytes);
    if (!staging_->has_room(part)) wait();
    void* pinned = staging_->take(part);
    if (kind == cudaMemcpyHostToDevice) {
      std::memcpy(pinned, static_cast<const char*>(from) + done, part);
      send(static_cast<char*>(to) + done, pinned, part);
    } else {
      send(pinned, static_cast<const char*>(from) + done, part);
      wait();
      std::memcpy(static_cast<char*>(to) + done, pinned, part);
    }
  }
}

struct DeviceMemory::Owner {
  explicit Owner(std::size_t bytes) { check(cudaMalloc(&start, bytes), "cudaMalloc"); }
  Owner(const Owner&) = delete;
  Owner& operator=(const Owner&) = delete;
  // cudaFree may wait for the kernels that use the memory, but does not promise to.
  ~Owner() {
    work_meter().add_wait();
    cudaDeviceSynchronize();
    cudaFree(start);
  }

  void* start = nullptr;
};

DeviceMemory::DeviceMemory(std::size_t bytes) : bytes_(bytes) {
  if (bytes == 0) return;
  owner_ = std::make_unique<Owner>(bytes);
  data_ = owner_->start;
  work_meter().add_copy(static_cast<double>(bytes));
  check(cudaMemsetAsync(data_, 0xff, bytes, nullptr), "cudaMemsetAsync");
  work_meter().add_wait();
  check(cudaStreamSynchronize(nullptr), "filling memory");  // our streams do not wait for the default one
}

DeviceMemory::DeviceMemory(DeviceMemory&&) noexcept = default;
DeviceMemory& DeviceMemory::operator=(DeviceMemory&&) noexcept = default;
DeviceMemory::~DeviceMemory() = default;

}  // namespace mfss::cuda
