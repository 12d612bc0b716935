// What every user of the HDF5 library needs.
#pragma once

#include <hdf5.h>

#include <mutex>

namespace mfss {

/// Owns an HDF5 identifier of any kind. A negative one stands for a failed call.
class Hdf5Handle {
 public:
  explicit Hdf5Handle(hid_t id) : id_(id) {}
  Hdf5Handle(const Hdf5Handle&) = delete;
  Hdf5Handle& operator=(const Hdf5Handle&) = delete;
  ~Hdf5Handle() {
    if (id_ >= 0) H5Idec_ref(id_);
  }

  operator hid_t() const { return id_; }

 private:
  hid_t id_;
};

/// The HDF5 library is usually built for one thread at a time. Whoever calls it holds this.
std::unique_lock<std::recursive_mutex> lock_hdf5();

}  // namespace mfss
