// Streams, memory and status codes.
#pragma once

#include <cuda_runtime_api.h>

#include <cstddef>
#include <memory>
#include <span>
#include <vector>

namespace mfss::cuda {

/// Throws OutOfMemory or std::runtime_error, naming `what`, unless the status is success.
void check(cudaError_t status, const char* what);

/// Makes the device current on this thread, and owns a stream on it.
class Stream {
 public:
  explicit Stream(int device);
  Stream(const Stream&) = delete;
  Stream& operator=(const Stream&) = delete;
  ~Stream();

  operator cudaStream_t() const { return stream_; }

  /// A failure of an earlier kernel shows here.
  void wait() const;

  /// The host's copy may be reused as soon as this returns.
  template <typename T>
  void upload(std::span<const T> from, T* to) const {
    copy(static_cast<void*>(to), static_cast<const void*>(from.data()), from.size_bytes(), cudaMemcpyHostToDevice);
  }

  template <typename T>
  std::vector<T> download(const T* from, std::size_t count) const {
    std::vector<T> values(count);
    copy(values.data(), from, count * sizeof(T), cudaMemcpyDeviceToHost);
    return values;
  }

  /// The host's side may be any memory: it passes through a pinned buffer. A copy to the host waits for the stream.
  void copy(void* to, const void* from, std::size_t bytes, cudaMemcpyKind kind) const;

 private:
  class Staging;
  cudaStream_t stream_ = nullptr;
  std::unique_ptr<Staging> staging_;
};

/// Memory of the current device. It starts as NaNs, so that reading it too early cannot go unnoticed.
class DeviceMemory {
 public:
  explicit DeviceMemory(std::size_t bytes = 0);
  DeviceMemory(DeviceMemory&&) noexcept;
  DeviceMemory& operator=(DeviceMemory&&) noexcept;
  ~DeviceMemory();

  template <typename T>
  [[nodiscard]] T* as() const {
    return static_cast<T*>(data_);
  }

  /// Room for `count` values. What it held may be lost; freeing waits for the kernels that use it.
  template <typename T>
  T* room_for(std::size_t count) {
    if (count * sizeof(T) > bytes_) *this = DeviceMemory(count * sizeof(T) * 3 / 2);
    return as<T>();
  }

  template <typename T>
  const T* filled_with(const std::vector<T>& values, const Stream& stream) {
    stream.upload(std::span(values), room_for<T>(values.size()));
    return as<T>();
  }

 private:
  struct Owner;
  std::unique_ptr<Owner> owner_;
  void* data_ = nullptr;
  std::size_t bytes_ = 0;
};

/// Owns any number of arrays on the device, each of exactly its size.
class DeviceArrays {
 public:
  template <typename T>
  T* make(std::size_t count) {
    return arrays_.emplace_back(count * sizeof(T)).template as<T>();
  }

  template <typename T>
  T* copy_of(const std::vector<T>& values, const Stream& stream) {
    T* copy = make<T>(values.size());
    stream.upload(std::span(values), copy);
    return copy;
  }

 private:
  std::vector<DeviceMemory> arrays_;
};

}  // namespace mfss::cuda
