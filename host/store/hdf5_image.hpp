#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "host/base/hdf5.hpp"

namespace mfss {

/// An HDF5 file built in memory. The library never touches the disk, so a full one cannot leave it in a bad state.
/// Numbers are stored little-endian. Other threads wait for the library while it exists.
class Hdf5Image {
 public:
  Hdf5Image();
  Hdf5Image(const Hdf5Image&) = delete;
  Hdf5Image& operator=(const Hdf5Image&) = delete;
  ~Hdf5Image();

  // Attributes of the root group.
  void attribute(const char* name, std::string_view value);
  void attribute(const char* name, double value);
  void attribute(const char* name, std::int64_t value);
  void attribute(const char* name, std::span<const double> values);
  void attribute(const char* name, std::span<const int> values);

  /// Adds a contiguous dataset of bytes, double, std::uint64_t or std::uint32_t, and returns where its values start.
  template <typename T>
  std::uint64_t dataset(const char* name, const std::vector<std::size_t>& shape, std::span<const T> values);

  /// From real and imaginary parts in turn, as the compound type that h5py reads as complex.
  void complex_dataset(const char* name, const std::vector<std::size_t>& shape, std::span<const double> parts);

  /// Closes the file and gives its bytes.
  std::string finish();

 private:
  std::unique_lock<std::recursive_mutex> lock_ = lock_hdf5();
  std::string bytes_;
  std::int64_t file_ = -1;
};

}  // namespace mfss
