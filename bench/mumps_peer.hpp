// The peer: shift-invert Lanczos on a MUMPS factorisation.
#pragma once

#include <dmumps_c.h>

#include <vector>

#include "host/solve/eigenproblem.hpp"

namespace mfss::bench {

/// Symmetric indefinite, with the analysis done once for all samples, and set up for speed.
class MumpsPeer {
 public:
  enum class Ordering : std::uint8_t { metis, scotch };

  /// The analysis looks at `example`.
  MumpsPeer(const Hamiltonian& example, Ordering ordering);
  MumpsPeer(const MumpsPeer&) = delete;
  MumpsPeer& operator=(const MumpsPeer&) = delete;
  ~MumpsPeer();

  /// Of a factorisation, as the analysis predicts them.
  [[nodiscard]] double flops() const { return mumps_.rinfog[0]; }

  /// The state nearest zero. It stops at our own solvers' tolerance by its Lanczos estimate.
  Level solve(const Hamiltonian& hamiltonian);

 private:
  void call(int job);

  DMUMPS_STRUC_C mumps_{};
  std::vector<int> rows_, columns_, positions_;
  std::vector<double> entries_;
};

}  // namespace mfss::bench
