// The peer: shift-invert Lanczos on a MUMPS factorisation. That of a real matrix is symmetric indefinite. MUMPS has no
// Hermitian one, so a complex matrix gets LU.
#pragma once

#include <string>

#include "host/model/sparse_hamiltonian.hpp"

namespace mfss::bench {

/// It is set up for speed, and analyses a pattern only when that has changed.
class MumpsPeer {
 public:
  /// Tries every ordering that is at hand on the example. If the pattern `changes`, their own time counts too.
  static std::unique_ptr<MumpsPeer> fastest(const SparseHamiltonian& example, double energy, bool changes = false);

  virtual ~MumpsPeer() = default;

  /// It computes the state too, and stops at our own solvers' tolerance by its Lanczos estimate.
  virtual double nearest_level(const SparseHamiltonian& hamiltonian, double energy) = 0;

  std::string ordering;
};

}  // namespace mfss::bench
