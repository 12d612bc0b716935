// The peer for complex models: shift-invert Lanczos on a MUMPS factorisation. MUMPS has no Hermitian one, so it is LU.
#pragma once

#include <zmumps_c.h>

#include "host/model/built_in.hpp"

namespace mfss::bench {

/// With the analysis done once for all samples, and set up for speed.
class ComplexMumpsPeer {
 public:
  /// Times every ordering that is at hand on the example.
  static std::unique_ptr<ComplexMumpsPeer> fastest(const SparseHamiltonian& example, double energy);

  ComplexMumpsPeer(const SparseHamiltonian& example, std::string ordering);
  ComplexMumpsPeer(const ComplexMumpsPeer&) = delete;
  ComplexMumpsPeer& operator=(const ComplexMumpsPeer&) = delete;
  ~ComplexMumpsPeer();

  [[nodiscard]] const std::string& ordering() const { return ordering_; }
  /// It computes the state too, and stops at our own solvers' tolerance by its Lanczos estimate.
  double nearest_level(const SparseHamiltonian& hamiltonian, double energy);

 private:
  void load(const SparseHamiltonian& hamiltonian, double energy);
  void call(int job);

  std::string ordering_;
  ZMUMPS_STRUC_C mumps_{};
  std::vector<int> rows_, columns_, positions_;
  std::vector<ComplexNumber> entries_;
};

}  // namespace mfss::bench
