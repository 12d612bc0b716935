// What a grid decides about a fit before there are any values: the quantity, the boxes, and whether it can be made.
#pragma once

#include "fit/analysis/request.hpp"
#include "fit/quantities/quantity.hpp"

namespace mfss {

/// As `quantity_of`, but a graph has no boxes, so its fit is that of the spacing ratio unless more is asked for.
Quantity quantity_to_fit(const Study& study, const FitRequest& request);

/// Whether there are bars, and the request is for an exponent of the states and leaves W_c open.
bool takes_critical_point_from_bars(const Study& study, const FitRequest& request);
FitRequest request_for_bars(const FitRequest& request);

/// With the largest λ that these sizes need, if it is for moments and has neither orders nor a limit on λ.
FitRequest with_lambda_chosen(const Study& study, const Counts& samples, FitRequest request);

/// For each W that the request selects, one that takes only that W, and holds W_c there.
std::vector<FitRequest> requests_for_each(const Counts& samples, const FitRequest& request);

/// Throws std::invalid_argument unless a campaign with these counts would give data that can support the fit.
void check_fit(const Study& study, const Counts& samples, FitRequest request);

}  // namespace mfss
