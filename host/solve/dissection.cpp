#include "host/solve/dissection.hpp"

#include <algorithm>
#include <map>
#include <mutex>

#include "host/solve/ordering.hpp"

namespace mfss {

int Front::row_of(int position) const {
  return position < first + pivots
             ? position - first
             : pivots + static_cast<int>(std::ranges::lower_bound(border, position) - border.begin());
}

std::vector<Hop> Dissection::hops(const Front& front) const {
  std::vector<Hop> found;
  for (int column = 0; column < front.pivots; ++column) {
    for (const int other : neighbours(size, site_at[front.first + column])) {
      if (position_of[other] > front.first + column) found.push_back({front.row_of(position_of[other]), column});
    }
  }
  return found;
}

double Dissection::flops() const {
  double sum = 0;
  for (const Front& front : fronts) {
    const double s = front.pivots;
    const double b = front.rows() - front.pivots;
    const double a = front.apart;
    sum += s * s * s / 3 + s * s * b + s * b * b - 2 * a * a * (s + b - a);
  }
  return sum;
}

std::shared_ptr<const Dissection> dissect(int size) {
  static std::mutex mutex;
  static std::map<int, std::shared_ptr<const Dissection>> known;
  const std::scoped_lock lock(mutex);
  std::shared_ptr<const Dissection>& entry = known[size];
  if (!entry) {
    const Lattice lattice = hypercubic(size, 3);
    Dissection tree = dissect({cubic_hopping(size), lattice.positions, lattice.heights});
    tree.size = size;
    entry = std::make_shared<Dissection>(std::move(tree));
  }
  return entry;
}

}  // namespace mfss
