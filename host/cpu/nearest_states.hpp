// The eigenpairs nearest an energy of a matrix about which nothing is known. host/solve/README.md has more.
#pragma once

#include <functional>

#include "host/solve/eigenproblem.hpp"
#include "host/solve/ordering.hpp"

namespace mfss::cpu {

struct Eigenpairs {
  std::vector<Level> levels;  ///< nearest first
  /// Orthonormal, with the overlap if there is one. Each has the rows in order, with a real and an imaginary part if
  /// the matrix is complex.
  std::vector<std::vector<double>> states;
  double resolution = 0;  ///< levels that are closer than this count as one degenerate level
  /// If it was asked for, and the last level is degenerate: another state of that level, orthogonal to these.
  std::vector<double> partner = {};
};

struct NearestRequest {
  double energy = 0;
  int count = 1;
  int threads = 1;
  std::function<bool()> stop;  ///< may be empty
  bool wants_partner = false;
  /// The states of the `plain_form`, if they are known and counted. They are checked as the search's own are.
  std::optional<Eigenpairs> head_start = std::nullopt;
  /// For the samples of a campaign: those that are like a built-in model's are not all counted. In a Kramers pair only
  /// one state may then be wanted.
  bool may_spare_counts = false;
  bool has_kramers_pairs = false;
};

/// Whether the known states and a search's basis would fill much of the space. Dense diagonalisation is then quicker.
bool is_tiny(int rows, int count);
/// Whether it is quicker for a real matrix anyway.
bool prefers_dense(int rows, int count);

/// The matrix whose states nearest zero a search looks for first, so that another device can. Nothing if it needs more
/// than the plain iteration.
std::shared_ptr<const SparseHamiltonian> plain_form(const SparseHamiltonian& hamiltonian,
                                                    const NearestRequest& request);

/// Counts in single precision see each level moved by up to about 10⁻⁵. So to be sure of all levels up to this
/// distance, they reach a twentieth of a spacing beyond it.
inline double radius_beyond(double distance, int count) { return distance * (1 + 0.05 / count) + 2e-5; }

/// Keeps the memory of its factors from one matrix to the next, while the pattern stays.
class NearestStates {
 public:
  NearestStates();
  NearestStates(const NearestStates&) = delete;
  NearestStates& operator=(const NearestStates&) = delete;
  ~NearestStates();

  /// `positions` may be empty. Throws std::invalid_argument for a bad request, Stopped if told to stop, and
  /// std::runtime_error if it cannot make sure of its answer.
  Eigenpairs find(const SparseHamiltonian& hamiltonian, const Positions& positions, const NearestRequest& request);

  /// The most memory that a search for so many states takes.
  static std::size_t bytes(const Ordering& ordering, bool is_complex, int count);

 private:
  Eigenpairs find_with_overlap(const SparseHamiltonian& hamiltonian, const Positions& positions,
                               const NearestRequest& request);
  Eigenpairs search(const SparseHamiltonian& hamiltonian, const Positions& positions, double energy,
                    const NearestRequest& request);

  struct Factors;
  std::unique_ptr<Factors> factors_;
};

// The `count` eigenpairs nearest zero of a small matrix, nearest first. Their residuals are left at 0.

/// By Householder's method. Its errors are those of rounding the largest entry.
Eigenpairs diagonalise_quickly(const SparseHamiltonian& matrix, int count);

/// By Jacobi's rotations, the largest entries first. That is ten times slower, but a rotation against a far larger row
/// has a tiny angle and so leaves tiny errors: a state keeps the accuracy of the rows where it lives. Throws Stopped if
/// told to.
Eigenpairs diagonalise_carefully(const SparseHamiltonian& matrix, int count, const std::function<bool()>& stop);

}  // namespace mfss::cpu
