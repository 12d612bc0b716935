#pragma once

#include <mutex>

namespace mfss {

/// The HDF5 library is usually built for one thread at a time. Whoever calls it holds this.
std::unique_lock<std::recursive_mutex> lock_hdf5();

}  // namespace mfss
