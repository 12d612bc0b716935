#include "host/bars/walk.hpp"

#include <algorithm>
#include <utility>

#include "host/model/bar.hpp"

namespace mfss::bars {

// The start fades as e^(−gap · slices), with the gaps between neighbouring exponents; that below γ₁ is 2γ₁. The stretch
// doubles until they have added up to 4, which at a transition 10 L do. As long a stretch follows whatever happens in
// it, so that the choice of where to begin leaves no bias either.
void Start::take(const std::vector<double>& logs) {
  constexpr double kFading = 4;
  const double stretch = std::exchange(next_, 0);
  if (is_last_ || logs.empty()) return;
  const std::size_t beyond = std::min(kKeptExponents, logs.size() - 1);
  walked_ += stretch;
  slowest_ += logs[0];
  spread_ += logs[beyond] - logs[0];
  is_last_ = walked_ >= most_ || (2 * slowest_ >= kFading && spread_ >= kFading * static_cast<double>(beyond));
  next_ = is_last_ ? walked_ : std::min(walked_, most_ - walked_);
}

void Walk::forget_start(int width, double most) {
  for (Start start(width, most); start.next() > 0;) start.take(walk(start.next()).logs);
}

double& length_walked() {
  thread_local double length = 0;
  return length;
}

}  // namespace mfss::bars
