// The residual of a state, by cuSPARSE.
#pragma once

#include <memory>

#include "cuda/runtime.hpp"
#include "host/model/hamiltonian.hpp"
#include "host/solve/eigenproblem.hpp"

struct cusparseContext;
struct cusparseSpMatDescr;

namespace mfss::cuda {

/// A Hamiltonian as a cuSPARSE matrix. With an empty potential it is the hopping alone.
class CusparseMatrix {
 public:
  CusparseMatrix(const Hamiltonian& hamiltonian, const Stream& stream);

  /// y = a·Hx + b·y, on the device. The same arguments give the same bits.
  void multiply(double a, const double* x, double b, double* y);

 private:
  std::int64_t sites_;
  DeviceMemory starts_, columns_, values_, workspace_;
  std::shared_ptr<cusparseContext> handle_;
  std::shared_ptr<const cusparseSpMatDescr> matrix_;
};

/// The last word on a state, from cuSPARSE and Thrust alone: it owes nothing to our own kernels.
class ResidualCheck {
 public:
  ResidualCheck(int size, const Stream& stream);

  /// For A = hopping + diagonal: ⟨x|A|x⟩ and ‖Ax − ⟨x|A|x⟩x‖ of a normalised x. Both pointers are to the device.
  Level level_of(const double* x, const double* diagonal);

 private:
  const Stream& stream_;
  int sites_;
  CusparseMatrix hopping_;
  DeviceMemory product_, scratch_;
};

}  // namespace mfss::cuda
