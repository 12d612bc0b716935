#pragma once

#include <cstddef>

namespace mfss::cpu {

/// Zeroed, page-aligned memory, on huge pages where the system has them: they keep a lattice from evicting itself from
/// a physically indexed cache. A page is only taken when it is first touched.
class LargeArray {
 public:
  explicit LargeArray(std::size_t bytes);
  LargeArray(const LargeArray&) = delete;
  LargeArray& operator=(const LargeArray&) = delete;
  ~LargeArray();

  template <typename T>
  [[nodiscard]] T* as() const {
    return static_cast<T*>(data_);
  }

  /// Gives the whole pages of a part back to the system. They read as zeros afterwards.
  static void release(void* first, std::size_t bytes);

 private:
  std::size_t mapped_bytes_;
  void* mapping_;
  void* data_;
};

}  // namespace mfss::cpu
