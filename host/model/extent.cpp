#include "host/model/extent.hpp"

#include <algorithm>
#include <cmath>

#include "host/base/errors.hpp"

namespace mfss {

void Extent::add(const Positions& positions) {
  if (spans_.empty()) spans_.assign(positions.dimension, {INFINITY, -INFINITY});
  if (std::ssize(spans_) != positions.dimension)
    throw bad_input("its positions have {} coordinate(s), where the model has {}", positions.dimension, spans_.size());
  for (std::size_t i = 0; i < positions.coordinates.size(); ++i) {
    if (!std::isfinite(positions.coordinates[i]))
      throw bad_input("row {} has the coordinate {}", i / spans_.size(), positions.coordinates[i]);
    Interval& own = spans_[i % spans_.size()];
    own = {std::min(own.low, positions.coordinates[i]), std::max(own.high, positions.coordinates[i])};
  }
}

std::vector<int> Extent::flat_axes() const {
  std::vector<int> axes;
  for (int axis = 0; axis < std::ssize(spans_); ++axis) {
    // Less than a cell thick, as a buckled sheet is, wherever it lies.
    if (spans_[axis].high - spans_[axis].low < 1 - 1e-3) axes.push_back(axis);
  }
  return axes;
}

bool Extent::is_partial(int size) const {
  const std::vector<int> flat = flat_axes();
  for (int axis = 0; axis < std::ssize(spans_); ++axis) {
    const double below = std::floor(spans_[axis].low + 1e-4);
    const double above = size - 1 - std::floor(spans_[axis].high + 1e-4);
    // A tenth of the side is the paper's largest box; a single empty cell may be a wall.
    const bool is_lopsided = std::abs(above - below) >= std::max(2.0, size / 10.0);
    if (std::ranges::count(flat, axis) == 0 && (is_lopsided || 2 * (below + above) >= size)) return true;
  }
  return false;
}

Positions without_axes(const Positions& positions, const std::vector<int>& axes) {
  Extent own;
  own.add(positions);
  if (!std::ranges::includes(own.flat_axes(), axes))
    throw bad_input("its positions spread along an axis that was flat in the first samples, and was left out");
  Positions kept{positions.dimension - static_cast<int>(axes.size()), {}};
  for (std::size_t i = 0; i < positions.coordinates.size(); ++i) {
    if (std::ranges::count(axes, static_cast<int>(i % positions.dimension)) == 0)
      kept.coordinates.push_back(positions.coordinates[i]);
  }
  return kept;
}

}  // namespace mfss
