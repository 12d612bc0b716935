#pragma once

#include <optional>
#include <utility>

#include "fit/tables/table.hpp"

namespace mfss::fit {

/// Which rows of a table to use. All limits include their ends.
struct Selection {
  [[nodiscard]] bool limits_boxes() const { return lambda || lambda_max || box_min; }
  [[nodiscard]] bool keeps_block(double disorder, double size) const;
  [[nodiscard]] bool keeps_box(double size, double box) const;

  std::optional<double> lambda, lambda_max, box_min, size_min;
  std::optional<std::pair<double, double>> range;  ///< of W
  /// With `range` and `size_min`: the range is that of the smallest size, and shrinks about its middle as L^−narrowing.
  double narrowing = 0;
  std::optional<std::pair<double, double>> bad_point = std::nullopt;  ///< the W and L of an outlier
};

/// Throws std::invalid_argument, with what the table does have, if no row is left.
Table select(const Table& table, const Selection& selection);

}  // namespace mfss::fit
