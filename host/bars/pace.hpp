// How many steps the transfer matrix takes between two renormalisations, and the sums of their growth. It holds no
// vectors, so that a CPU and a GPU walk by the same rules.
#pragma once

#include "host/bars/transfer_kernel.hpp"
#include "host/bars/walk.hpp"

namespace mfss::bars {

class Pace {
 public:
  explicit Pace(const Bar& bar, std::int64_t first_slice = 0);
  Pace(const Equations& equations, const StepPlan& plan);

  /// A stretch of about this length, or to the bar's end.
  void begin(double length);
  [[nodiscard]] bool is_walking() const { return position_ < last_ && !is_stuck_; }
  [[nodiscard]] Stretch stretch() const;

  /// To try next, from `position` on.
  [[nodiscard]] int steps() const;
  /// Whether they are the first of the steps that were just tried in vain.
  [[nodiscard]] bool is_retrying() const { return fewer_ > 0; }
  /// Whether that try has kept the digits, and is to be accepted.
  bool take(const Growth& growth);
  void give_up() { is_stuck_ = true; }

  /// Whether it has met a step that cannot be taken, or only at the cost of its digits. It then goes no further.
  [[nodiscard]] bool is_stuck() const { return is_stuck_; }
  [[nodiscard]] std::int64_t position() const { return position_; }

 private:
  std::int64_t position_, end_ = SparseBar::kEndless;
  std::int64_t first_ = 0, last_ = 0;  ///< of the stretch
  double step_length_ = 1;
  double largest_loss_in_one_step_;
  double interval_ = 2;  ///< steps between two renormalisations, by the growth so far
  int fewer_ = 0;
  bool is_stuck_ = false;
  std::vector<double> logs_, products_;  ///< the products spare most logarithms
};

}  // namespace mfss::bars
