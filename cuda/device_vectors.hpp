#pragma once

#include "cuda/gpu.hpp"
#include "cuda/runtime.hpp"

namespace mfss::cuda {

/// The filter's backend, for code that launches kernels of its own on the same vectors.
class DeviceVectors : public GpuFilterBackend {
 public:
  struct Arrays {
    double *x, *before;
    const double* basis;  ///< its vectors are SlotArrays::stride_for(L) apart
  };

  [[nodiscard]] virtual const Stream& stream() const = 0;
  /// They move with each polynomial.
  [[nodiscard]] virtual Arrays arrays(int slot) const = 0;
};

std::unique_ptr<DeviceVectors> make_device_vectors(const Gpu& gpu, SlotShape shape, int slots, Chebyshev kernel);

}  // namespace mfss::cuda
