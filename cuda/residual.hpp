#pragma once

#include "cuda/sparse.hpp"
#include "host/solve/problem.hpp"

namespace mfss::cuda {

/// The last word on a state, from cuSPARSE and Thrust alone: it owes nothing to our own kernels.
class ResidualCheck {
 public:
  ResidualCheck(int size, const Stream& stream);

  /// For A = hopping + diagonal: ⟨x|A|x⟩ and ‖Ax − ⟨x|A|x⟩x‖ of a normalised x. Both pointers are to the device.
  Level level_of(const double* x, const double* diagonal);

 private:
  const Stream& stream_;
  int sites_;
  SparseHamiltonian hopping_;
  DeviceMemory product_, scratch_;
};

}  // namespace mfss::cuda
