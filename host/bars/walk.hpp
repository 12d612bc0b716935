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

class Walk {
 public:
  virtual ~Walk() = default;

  /// Goes on by about this length, or to the bar's end. Throws Stopped if it is cancelled.
  virtual Stretch walk(double length) = 0;

  /// Of an endless bar with this width. It takes at most about twice the length `most`.
  void forget_start(int width, double most);
};

}  // namespace mfss::bars
