#pragma once

#include "cuda/runtime.hpp"

namespace mfss::cuda {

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
