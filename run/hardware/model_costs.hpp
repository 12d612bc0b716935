// What the samples of a model that is not built in take, as one of them shows.
#pragma once

#include "run/hardware/engine.hpp"

namespace mfss {

using SampleCost = OwnModel::Cost;

SampleCost cost_of(const Sample& sample, int states);
/// For one of this length. A bar that a function draws is `whole` in memory.
SampleCost cost_of(const SparseBar& bar, double length, bool whole);

/// A declared model draws a sample for it, once for each size.
SampleCost cost_of(const EngineSpec& spec);

}  // namespace mfss
