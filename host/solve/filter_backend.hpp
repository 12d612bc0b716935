// What the filtered Lanczos solver asks of a CPU or a GPU: whole operations on a batch of samples.
//
// A backend has slots, each for one sample of its lattice size. A slot holds A = H − shift, a vector x with its
// predecessor x₋, a Lanczos basis, and the finished states. Each operation takes at most one request per slot, and its
// result for a slot depends on that slot alone.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

namespace mfss {

struct Tridiagonal {
  std::vector<double> diagonal;
  std::vector<double> coupling;  ///< as long as `diagonal`; the last entry leads out of the basis
};

/// Eigenvalues in rising order, and the eigenvectors one after another.
struct Eigensystem {
  [[nodiscard]] std::span<const double> vector(std::size_t i) const {
    return std::span(vectors).subspan(i * values.size(), values.size());
  }

  std::vector<double> values, vectors;
};

/// The room that a slot needs.
struct SlotShape {
  int size = 0;    ///< L
  int basis = 0;   ///< vectors
  int states = 1;  ///< finished states
};

namespace request {

/// A = H − shift, for the H with this potential.
struct Load {
  int slot = 0;
  std::span<const double> potential;
  double shift = 0;
};

/// x = `amplitudes`, or start vector number `seed` if there are none.
struct Start {
  int slot = 0;
  std::uint32_t seed = 0;
  std::span<const double> amplitudes;
};

/// Plain Lanczos steps with A from x, with no basis kept. Destroys x. A coupling of zero makes all later entries zero.
struct Probe {
  int slot = 0;
  int steps = 0;
  Tridiagonal result;
};

/// One step x₊ = s·Ax − x₋ for each s in `scales`. If `begins`, x₋ is zero at first.
struct Advance {
  int slot = 0;
  std::span<const double> scales;
  bool begins = true;
};

/// Orthogonalises x against the basis vectors from `first` to `count` − 1, normalises it, and stores it as basis vector
/// `count`. If its norm is zero or not finite, both are undefined afterwards.
struct Extend {
  int slot = 0;
  int first = 0, count = 0;
  double overlap = 0;  ///< result: of x with basis vector `count` − 1
  double norm = 0;     ///< result: of x once orthogonal
};

/// Diagonalises a Lanczos matrix.
struct Ritz {
  int slot = 0;
  const Tridiagonal* matrix = nullptr;
  Eigensystem result;
};

/// x = Σ_j coefficients[j] · basis vector j.
struct Combine {
  int slot = 0;
  std::span<const double> coefficients;
};

/// Normalises x and keeps it as finished state number `state`.
struct Keep {
  int slot = 0;
  int state = 0;
  double energy = 0;    ///< result: ⟨x|A|x⟩
  double residual = 0;  ///< result: ‖Ax − energy·x‖
};

}  // namespace request

class FilterBackend {
 public:
  virtual ~FilterBackend() = default;

  [[nodiscard]] virtual int slots() const = 0;
  [[nodiscard]] virtual SlotShape shape() const = 0;
  /// The most steps of one Advance: so few that the solver can stop within a second or so.
  [[nodiscard]] virtual std::size_t longest_advance() const = 0;

  virtual void run(std::span<request::Load> batch) = 0;
  virtual void run(std::span<request::Start> batch) = 0;
  virtual void run(std::span<request::Probe> batch) = 0;
  virtual void run(std::span<request::Advance> batch) = 0;
  virtual void run(std::span<request::Extend> batch) = 0;
  virtual void run(std::span<request::Ritz> batch) = 0;
  virtual void run(std::span<request::Combine> batch) = 0;
  virtual void run(std::span<request::Keep> batch) = 0;
};

}  // namespace mfss
