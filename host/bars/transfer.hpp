// The Lyapunov exponents of a built-in model's bar, by the transfer matrix. docs/bars.md explains it.
#pragma once

#include <functional>

#include "host/bars/transfer_kernel.hpp"

namespace mfss::bars {

/// It serves bars of one model and one width, one after another.
class Transfer {
 public:
  /// Once `cancelled` is true, the functions that move along the bar throw Stopped.
  explicit Transfer(std::function<bool()> cancelled = {}) : cancelled_(std::move(cancelled)) {}

  /// All positive exponents γ, per slice, from so many slices after the start is forgotten. They rise but for noise,
  /// and a Kramers pair is one.
  std::vector<double> exponents(const Bar& bar, std::int64_t length);

  // Its steps.
  void begin(const Bar& bar, std::int64_t first_slice = 0);
  /// Takes at most about twice `most` slices.
  void forget_start(std::int64_t most);
  /// Gives the logarithm of each vector's growth on the way, the slowest first.
  std::vector<double> walk(std::int64_t slices);
  [[nodiscard]] std::int64_t position() const { return position_; }
  [[nodiscard]] const CarriedVectors& vectors() const { return *vectors_; }

  /// The memory that it takes, and rough seconds a slice on one core.
  static double bytes(int parts, double sites);
  static double seconds_a_slice(int parts, double sites);

 private:
  /// Crosses as many of these slices as keep the digits, and gives the vectors' growth.
  std::span<const double> cross(std::int64_t most);

  std::function<bool()> cancelled_;
  std::optional<Bar> bar_;
  std::unique_ptr<CarriedVectors> vectors_;
  std::vector<double> diagonals_, hops_;
  std::int64_t position_ = 0;
  double interval_ = 1;  ///< slices between two renormalisations, by the growth so far
};

}  // namespace mfss::bars
