// What a table says of the store that it comes from.
#pragma once

#include "fit/tables/table.hpp"
#include "host/store/store.hpp"

namespace mfss {

/// Whether it is a built-in model that localises at any disorder.
bool has_no_transition(const StoreModel& model);

/// Adds the model, its control parameter and the number of samples.
void describe_origin(fit::Table& table, const StoreModel& model, std::size_t samples);

/// Warns of what the samples were marked with when they were computed, with their share and the cure. Only the points
/// that `is_used` count, if it is given.
void add_doubts(fit::Table& table, const Store& store, const std::function<bool(GridPoint)>& is_used = {});

/// Of a point whose levels lie at this energy, beyond a band's edge. True if it is to be left out.
bool warn_of_band_edge(fit::Table& table, const StoreModel& model, double energy, const fit::Block& block);

}  // namespace mfss
