// What a table says of the store that it comes from, and of what makes its samples doubtful.
#pragma once

#include <map>

#include "fit/tables/table.hpp"
#include "host/store/study.hpp"
#include "mfss/store.hpp"

namespace mfss {

/// Whether it is a built-in model that localises at any disorder.
bool has_no_transition(const Model& model);

/// Adds the model, its control parameter and the number of samples.
void describe_origin(fit::Table& table, Study study, SampleKind kind, std::size_t samples);

/// Warns of what the samples were marked with when they were computed, with their share and the cure. Only the points
/// that `is_used` count, if it is given.
void add_doubts(fit::Table& table, const Store& store, const std::function<bool(Point)>& is_used = {});

/// Of a point whose levels lie at this energy, beyond a band's edge. True if it is to be left out.
bool warn_of_band_edge(fit::Table& table, const Study& study, double energy, const fit::Block& block);

// Finds where the target energy lies beyond a lattice's levels, so that its states belong to another energy.

/// The points of one size whose nearest levels lie mostly on one side of the target, each with their mean energy.
std::map<Point, double> points_beyond_band(const Store& store, int size);

}  // namespace mfss
