// The default fit of a store. It offers the chooser the tables that the store has, and takes W_c and ν from its bars.
#pragma once

#include "fit/analysis/grid_fit.hpp"
#include "fit/pooled/fit.hpp"

namespace mfss {

struct FittedTable {
  fit::Table table;
  fit::Fit fit;
};

/// The choice of λ, if there was one, is among the fit's choices.
OrRefusal<FittedTable> fit_store(const Store& store, const FitRequest& request);

/// Adds their W_c and ν, unless that fit has a problem.
fit::Constraints held_by_bars(const fit::Fit& bars, fit::Constraints given);

/// Fits the bars if the request takes its critical point from them, and then holds what they give in the request.
std::optional<FittedTable> hold_what_bars_give(const Store& store, FitRequest& request);

/// With λ ≤ 1/4 if the chooser takes that, and otherwise with the smallest λ that the paper's form needs.
FitRequest with_boxes_chosen(const Store& store, const FitRequest& request, fit::Chooser& chooser);

}  // namespace mfss
