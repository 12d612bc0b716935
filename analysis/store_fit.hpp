// What the default fit of a store chooses before its table is made: the boxes, and whether bars give W_c and ν.
#pragma once

#include "analysis/fit_source.hpp"

namespace mfss {

/// Whether it asks for an exponent of the states, and leaves W_c open.
bool takes_critical_point_from_bars(const FitRequest& request, bool has_bars);
FitRequest request_for_bars(const FitRequest& request);

/// Adds their W_c and ν, unless that fit has a problem.
fit::Constraints held_by_bars(const fit::Fit& bars, fit::Constraints given);

struct PreparedFit {
  FitRequest request;                  ///< with its boxes, and with what the bars give as held
  std::optional<FittedTable> of_bars;  ///< if they were fitted; they are not held if that fit has a problem
};

PreparedFit prepare_fit(const Store& store, const FitRequest& request);

/// With W_c held: λ ≤ 1/4 if these sizes allow it, and single sites too unless q is negative.
FitRequest with_boxes_for_critical_point(const std::map<GridPoint, std::uint64_t>& samples, FitRequest request);

/// For each W that the request selects, one that takes only that W, and holds W_c there.
std::vector<FitRequest> requests_for_each(const std::map<GridPoint, std::uint64_t>& samples, const FitRequest& request);
std::vector<FitRequest> requests_for_each(const Sources& sources, const FitRequest& request);

}  // namespace mfss
