// The transfer matrix: sparse steps, and now and then a renormalisation. docs/bars.md explains it.
#pragma once

#include "host/bars/transfer_kernel.hpp"
#include "host/bars/walk.hpp"

namespace mfss::bars {

class Transfer final : public Walk {
 public:
  explicit Transfer(const Bar& bar, Cancelled cancelled = {}, std::int64_t first_slice = 0);
  /// Both must outlive it.
  Transfer(const Equations& equations, const StepPlan& plan, Cancelled cancelled);

  Stretch walk(double length) override;

  /// Whether it has met a step that cannot be taken, or only at the cost of its digits. It then goes no further.
  [[nodiscard]] bool is_stuck() const { return is_stuck_; }
  [[nodiscard]] std::int64_t position() const { return position_; }
  [[nodiscard]] const CarriedVectors& vectors() const { return *vectors_; }

  /// The memory that it takes, and rough seconds a step on one core, for so many vectors.
  static double bytes(int parts, double vectors);
  static double seconds_a_step(int parts, double vectors);

 private:
  /// Takes as many of these steps as keep the digits, and gives the vectors' growth.
  std::span<const double> cross(std::int64_t most);

  std::unique_ptr<CarriedVectors> vectors_;
  Cancelled cancelled_;
  std::int64_t position_, end_ = SparseBar::kEndless;
  double step_length_ = 1;
  double largest_loss_in_one_step_;
  double interval_ = 2;  ///< steps between two renormalisations, by the growth so far
  bool is_stuck_ = false;
};

}  // namespace mfss::bars
