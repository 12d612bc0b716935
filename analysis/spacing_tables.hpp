// The mean ratio of neighbouring level spacings, ⟨min/max⟩. It needs no boxes, and so is the way for graphs too.
#pragma once

#include "analysis/request.hpp"
#include "host/store/store.hpp"

namespace mfss {

inline bool is_of_spacings(const TableRequest& request) { return request.quantity == Quantity::spacing_ratio; }

/// A graph has only single rows, and its fit is that of the spacing ratio unless something else is asked for.
FitRequest suited_to(const StoreModel& model, FitRequest request);

/// Throws std::invalid_argument, naming the option, if the request has one that only moments take.
void refuse_options_of_moments(const TableRequest& request, const std::string& these);

/// Throws std::invalid_argument unless the model's samples have three levels or more that follow each other.
void require_levels(const StoreModel& model);

/// As `layout`.
fit::Table spacing_layout(const std::map<GridPoint, std::uint64_t>& samples, const TableRequest& request);

/// The errors come from the scatter between samples, since the ratios of one share their levels.
fit::Table spacing_table(const Store& store, const TableRequest& request);

}  // namespace mfss
