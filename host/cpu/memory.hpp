// The processor's memory and its cache.
#pragma once

#include <unistd.h>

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

/// In bytes, for one core; a common size where the system does not say.
inline long second_level_cache() {
#ifdef _SC_LEVEL2_CACHE_SIZE
  if (const long bytes = sysconf(_SC_LEVEL2_CACHE_SIZE); bytes > 0) return bytes;
#endif
  return 512L << 10;
}

}  // namespace mfss::cpu
