// Any Hermitian matrix, as the direct solver takes it.
#pragma once

#include <complex>
#include <memory>
#include <span>

#include "host/model/hamiltonian.hpp"
#include "host/model/lattice.hpp"

namespace mfss {

using ComplexNumber = std::complex<double>;

template <typename Scalar>
inline constexpr bool kIsComplexScalar = !std::is_floating_point_v<Scalar>;

/// A complex number is stored as two doubles.
template <typename Scalar>
inline constexpr std::size_t kDoublesIn = kIsComplexScalar<Scalar> ? 2 : 1;

/// Unlike std::conj, it leaves a real number real.
template <typename Scalar>
Scalar conjugated(Scalar value) {
  if constexpr (kIsComplexScalar<Scalar>) return std::conj(value);
  return value;
}

struct SparseHamiltonian {
  [[nodiscard]] int rows() const { return static_cast<int>(diagonal.size()); }
  [[nodiscard]] bool is_complex() const { return !complex_hops.empty(); }
  [[nodiscard]] ComplexNumber hop(std::size_t entry) const {
    return is_complex() ? complex_hops[entry] : real_hops[entry];
  }

  template <typename Scalar>
  [[nodiscard]] const std::vector<Scalar>& hops() const {
    if constexpr (kIsComplexScalar<Scalar>) {
      return complex_hops;
    } else {
      return real_hops;
    }
  }

  std::shared_ptr<const HoppingPattern> pattern;  ///< with both triangles
  std::vector<double> diagonal;
  // One of these has a value for each entry of the pattern, and the other is empty.
  std::vector<double> real_hops;
  std::vector<ComplexNumber> complex_hops;
  /// If not 0, the hops are all 1 on a periodic cubic lattice of this side. Its stencil then stands for the pattern and
  /// the hops, which are left empty.
  int stencil_side = 0;
  /// If there is one, the problem is Hψ = ESψ with this S, which has the same pattern and kind of hops.
  std::shared_ptr<const SparseHamiltonian> overlap = nullptr;
};

inline SparseHamiltonian with_stencil(Hamiltonian cubic) {
  return {.diagonal = std::move(cubic.potential), .stencil_side = cubic.size};
}

/// An interval that is certain to hold the whole spectrum.
Interval gershgorin_bounds(const SparseHamiltonian& hamiltonian);

/// A user's square matrix in compressed rows, whose columns rise within each row.
template <typename Scalar>
struct CompressedRows {
  std::span<const int> starts, columns;
  std::span<const Scalar> values;
  /// Two entries count as each other's conjugates if they differ by this share of their rows' largest
  /// entries. It allows for a hundred roundings in double precision.
  double tolerance = 2e-14;
  bool is_overlap = false;  ///< for the messages
};

/// Real if all its entries are. Throws std::invalid_argument, naming the entry, if one is not finite or the matrix is
/// not Hermitian.
template <typename Scalar>
SparseHamiltonian checked_hermitian(const CompressedRows<Scalar>& matrix);

/// The matrix of the other rows, which has no overlap, and their numbers.
std::pair<SparseHamiltonian, std::vector<int>> without_rows(const SparseHamiltonian& whole,
                                                            std::span<const int> left_out);

}  // namespace mfss
