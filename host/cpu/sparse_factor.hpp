// The LDL† factorisation of any sparse Hermitian H − shift on the CPU.
#pragma once

#include <memory>

#include "host/model/overlap.hpp"
#include "host/solve/direct.hpp"
#include "host/solve/ordering.hpp"

namespace mfss::cpu {

/// Block low-rank compression of the large fronts, which only single precision has.
struct Compression {
  int least_pivots = 0, least_rows = 0;  ///< of a front that is compressed
  float tolerance = 0;                   ///< on the change of each tile, in the Frobenius norm
  /// From a root of so many pivots, that of L = 65, its tiles are also compressed while it gathers its children. That
  /// takes some time, but memory is then the scarcer.
  int root_that_saves_memory = 12000;
};

/// Nothing for a lattice so small that it would not pay.
std::optional<Compression> usual_compression(int size);

std::size_t multifrontal_bytes(int size, Precision precision);
/// With the usual compression, and near the transition. Weak disorder compresses less.
std::size_t compressed_multifrontal_bytes(int size);

/// Scalar is double or std::complex<double>.
template <typename Scalar>
class SparseFactor {
 public:
  virtual ~SparseFactor() = default;

  [[nodiscard]] virtual Precision precision() const = 0;
  /// `hops` are those of the ordering's pattern; if there are none, all are 1.
  virtual Factorised factorise(std::span<const double> diagonal, std::span<const Scalar> hops, double shift,
                               const std::function<bool()>& cancelled) = 0;
  /// x = (H − shift)⁻¹x, for an x of about unit norm.
  virtual void solve(std::span<Scalar> x) = 0;
  /// The same for the sixteen vectors of a panel (host/solve/panels.hpp).
  virtual void solve_panel(double* x) = 0;
};

/// Of H − shift·S, for a matrix with an overlap or without.
template <typename Scalar>
Factorised factorise_at(SparseFactor<Scalar>& factor, const SparseHamiltonian& matrix, double shift,
                        const std::function<bool()>& cancelled) {
  if (!matrix.overlap) return factor.factorise(matrix.diagonal, matrix.hops<Scalar>(), shift, cancelled);
  const SparseHamiltonian moved = shifted(matrix, shift);
  return factor.factorise(moved.diagonal, moved.hops<Scalar>(), 0, cancelled);
}

/// The result does not depend on `threads`.
template <typename Scalar>
std::unique_ptr<SparseFactor<Scalar>> make_sparse_factor(const Ordering& ordering, Precision precision, int threads,
                                                         std::optional<Compression> compression = {});

/// In single precision, after a Thinning. It is faster, but its first pivots are the diagonal as it stands.
template <typename Scalar>
std::unique_ptr<SparseFactor<Scalar>> make_thinned_factor(const Ordering& ordering, int threads,
                                                          std::optional<Compression> compression);
std::size_t thinned_factor_bytes(const Ordering& ordering, bool is_complex, std::optional<Compression> compression);

template <typename Scalar>
using FactorMaker = std::function<std::unique_ptr<SparseFactor<Scalar>>()>;

/// In double precision, for a graph with few loops; nothing for any other. The spare factor takes over at a shift where
/// a pivot is too small.
template <typename Scalar>
std::unique_ptr<SparseFactor<Scalar>> make_column_factor(std::shared_ptr<const HoppingPattern> pattern,
                                                         FactorMaker<Scalar> make_spare);

/// For the paper's model, whose hops are all 1.  In single precision it is thinned.
std::unique_ptr<SparseFactor<double>> make_cubic_factor(int size, Precision precision, int threads,
                                                        std::optional<Compression> compression = {});

/// That of the cubic lattice with as many levels. Nothing where it would not pay.
std::optional<Compression> compression_for(const Ordering& ordering, bool kramers_pairs);

/// What a factor takes whose large fronts compress as those of the paper's model do near its transition.
std::size_t compressed_factor_bytes(const Ordering& ordering, bool is_complex, Compression compression);
std::size_t sparse_factor_bytes(const Ordering& ordering, bool is_complex, Precision precision);

}  // namespace mfss::cpu
