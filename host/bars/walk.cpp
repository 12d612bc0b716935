#include "host/bars/walk.hpp"

#include <algorithm>

#include "host/model/bar.hpp"

namespace mfss::bars {

// The start fades as e^(−gap · slices), with the gaps between neighbouring exponents; that below γ₁ is 2γ₁. The stretch
// doubles until they have added up to 4, which at a transition 10 L do. As long a stretch follows whatever happens in
// it, so that the choice of where to begin leaves no bias either.
void Walk::forget_start(int width, double most) {
  constexpr double kFading = 4;
  double slowest = 0;
  double spread = 0;
  double walked = 0;
  double stretch = 10 * width;
  while (stretch > 0) {
    const std::vector<double> logs = walk(stretch).logs;
    if (logs.empty()) return;
    const std::size_t beyond = std::min(kKeptExponents, logs.size() - 1);
    walked += stretch;
    slowest += logs[0];
    spread += logs[beyond] - logs[0];
    if (2 * slowest >= kFading && spread >= kFading * static_cast<double>(beyond)) break;
    stretch = std::min(walked, most - walked);
  }
  walk(walked);
}

}  // namespace mfss::bars
