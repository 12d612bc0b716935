// The exponents that come from the box moments of states.
#pragma once

#include "fit/estimates/estimator.hpp"
#include "fit/quantities/quantity.hpp"

namespace mfss {

/// Throws std::invalid_argument if the study has not measured that q.
fit::Observable observable_of(const Study& study, const TableRequest& request);

/// The samples of a store at one q, gathered point by point.
class Estimates {
 public:
  /// `groups` is as for fit::Estimator.
  Estimates(const Store& store, const TableRequest& request, std::size_t groups = 0);

  /// The points with two samples or more, in the order of the table's blocks.
  [[nodiscard]] const std::map<Point, fit::Estimator>& points() const { return points_; }
  [[nodiscard]] OrRefusal<fit::Table> table(fit::Exponent exponent) const;

 private:
  Study study_;
  fit::Observable observable_;
  std::map<Point, fit::Estimator> points_;
  fit::Table blank_;                   ///< with the warnings
  std::optional<BadInput> why_empty_;  ///< if there are no points
};

}  // namespace mfss
