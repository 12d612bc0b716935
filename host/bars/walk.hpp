// A way along a bar, by either method.
#pragma once

#include <functional>
#include <vector>

namespace mfss::bars {

struct Stretch {
  std::vector<double> logs;  ///< of the growth of each solution, the slowest first
  double length = 0;
};

using Cancelled = std::function<bool()>;

/// The length that the calling thread has walked so far, in all its bars. Rates are measured by it.
double& length_walked();

/// The stretches at the start of an endless bar, which are not counted.
class Start {
 public:
  /// It takes at most about twice the length `most`.
  Start(int width, double most) : most_(most), next_(10 * width) {}

  /// The length of the next; 0 once the start is forgotten.
  [[nodiscard]] double next() const { return next_; }
  void take(const std::vector<double>& logs);

 private:
  double most_, next_;
  double slowest_ = 0, spread_ = 0, walked_ = 0;
  bool is_last_ = false;
};

class Walk {
 public:
  virtual ~Walk() = default;

  /// Goes on by about this length, or to the bar's end. Throws Stopped if it is cancelled.
  virtual Stretch walk(double length) = 0;

  /// Walks through the Start.
  void forget_start(int width, double most);
};

}  // namespace mfss::bars
