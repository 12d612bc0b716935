// The dense work of both methods for bars, in the processor's widest instructions.
#pragma once

#include <memory>
#include <span>
#include <vector>

#include "host/model/bar.hpp"

namespace mfss::bars {

/// The N vectors (ψ, ψ₋) that are carried along a bar with N sites a slice.
class CarriedVectors {
 public:
  struct Growth {
    double largest = 0;  ///< norm of a vector, before the others were taken from it
    double loss = 0;     ///< the largest ratio of such a norm to what was left; not finite after an overflow
    std::span<const double> factors;  ///< |U_kk|, for each vector
  };

  virtual ~CarriedVectors() = default;
  /// ψ₋ = 0, and ψ is a fixed random matrix.
  virtual void restart() = 0;
  /// ψ₊ = (E − H_slice)ψ − ψ₋ for so many slices, as Bar::draw gives them, and then X = PLU. It changes nothing yet.
  virtual Growth try_slices(int count, const double* diagonals, const double* hops) = 0;
  /// The vectors become those of the last try: PL, with pivots of size 1.
  virtual void accept() = 0;
  /// Indexed [vector][site of ψ, then of ψ₋][part].
  [[nodiscard]] virtual std::vector<double> values() const = 0;
};

std::unique_ptr<CarriedVectors> make_vectors(const Bar& bar);

class Eliminator {
 public:
  virtual ~Eliminator() = default;
  /// Of a matrix (A B; C D) in rows, replaces D by D − CA⁻¹B. A has `pivots` rows. A pivot of zero becomes
  /// `least_pivot`.
  virtual void schur_complement(std::span<double> matrix, int rows, int columns, int pivots, double least_pivot) = 0;
};

/// For real numbers, or complex ones with two `parts`.
std::unique_ptr<Eliminator> make_eliminator(int parts);

}  // namespace mfss::bars
