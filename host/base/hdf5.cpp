#include "host/base/hdf5.hpp"

#include <hdf5.h>

namespace mfss {

std::unique_lock<std::recursive_mutex> lock_hdf5() {
  static std::recursive_mutex mutex;
  std::unique_lock lock(mutex);
  H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr);  // its callers give their own messages
  return lock;
}

}  // namespace mfss
