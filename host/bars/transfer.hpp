// The transfer matrix: sparse steps, and now and then a renormalisation. README.md explains it.
#pragma once

#include "host/bars/pace.hpp"

namespace mfss::bars {

class Transfer final : public Walk {
 public:
  explicit Transfer(const Bar& bar, Cancelled cancelled = {}, std::int64_t first_slice = 0);
  /// Both must outlive it.
  Transfer(const Equations& equations, const StepPlan& plan, Cancelled cancelled);

  Stretch walk(double length) override;

  [[nodiscard]] bool is_stuck() const { return pace_.is_stuck(); }
  [[nodiscard]] std::int64_t position() const { return pace_.position(); }
  [[nodiscard]] const CarriedVectors& vectors() const { return *vectors_; }

  /// The memory that it takes, and rough seconds a step on one core, for so many vectors.
  static double bytes(int parts, double vectors);
  static double seconds_a_step(int parts, double vectors);

 private:
  std::unique_ptr<CarriedVectors> vectors_;
  Cancelled cancelled_;
  Pace pace_;
};

}  // namespace mfss::bars
