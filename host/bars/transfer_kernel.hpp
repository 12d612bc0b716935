// The dense work of the transfer matrix, in the processor's widest instructions.
#pragma once

#include <memory>
#include <span>
#include <vector>

#include "host/bars/step_plan.hpp"
#include "host/model/bar.hpp"

namespace mfss::bars {

/// Beyond so many steps the renormalisation hardly counts, and their random numbers would leave the cache.
inline constexpr int kLongestInterval = 64;

/// Of the vectors over some steps.
struct Growth {
  /// From the squares of their norms, and the pivots of their LU.
  static Growth of(std::span<const double> squares, std::span<const double> factors);

  double largest = 0;               ///< norm of a vector, before the others were taken from it
  double loss = 0;                  ///< the largest ratio of such a norm to what was left; not finite after an overflow
  std::span<const double> factors;  ///< |U_kk|, for each vector
};

/// The solutions that are carried along a bar. They start as a fixed random matrix.
class CarriedVectors {
 public:
  virtual ~CarriedVectors() = default;

  [[nodiscard]] virtual int count() const = 0;
  /// Gets so many steps ready. False if one cannot be taken.
  virtual bool draw(std::int64_t first, int steps) = 0;
  /// Takes the first of those steps, and then X = PLU. It changes nothing yet.
  virtual Growth try_steps(int steps) = 0;
  /// The vectors become those of the last try: PL, with pivots of size 1.
  virtual void accept() = 0;
  /// Indexed [vector][amplitude][part].
  [[nodiscard]] virtual std::vector<double> values() const = 0;
};

/// The amplitudes are ψ and then ψ₋, and a step is ψ₊ = (E − H_slice)ψ − ψ₋, by a stencil.
std::unique_ptr<CarriedVectors> make_vectors(const Bar& bar);
/// The amplitudes are the plan's state, and a step is a period. Both must outlive the vectors.
std::unique_ptr<CarriedVectors> make_vectors(const Equations& equations, const StepPlan& plan);

}  // namespace mfss::bars
