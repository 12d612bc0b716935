#pragma once

#include <unistd.h>

namespace mfss::cpu {

/// In bytes, for one core; a common size where the system does not say.
inline long second_level_cache() {
#ifdef _SC_LEVEL2_CACHE_SIZE
  if (const long bytes = sysconf(_SC_LEVEL2_CACHE_SIZE); bytes > 0) return bytes;
#endif
  return 512L << 10;
}

}  // namespace mfss::cpu
