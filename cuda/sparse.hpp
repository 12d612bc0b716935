#pragma once

#include <memory>

#include "cuda/runtime.hpp"
#include "host/model/hamiltonian.hpp"

struct cusparseContext;
struct cusparseSpMatDescr;

namespace mfss::cuda {

/// A Hamiltonian as a cuSPARSE matrix. With an empty potential it is the hopping alone.
class SparseHamiltonian {
 public:
  SparseHamiltonian(const Hamiltonian& hamiltonian, const Stream& stream);

  /// y = a·Hx + b·y, on the device. The same arguments give the same bits.
  void multiply(double a, const double* x, double b, double* y);

 private:
  std::int64_t sites_;
  DeviceMemory starts_, columns_, values_, workspace_;
  std::shared_ptr<cusparseContext> handle_;
  std::shared_ptr<const cusparseSpMatDescr> matrix_;
};

}  // namespace mfss::cuda
