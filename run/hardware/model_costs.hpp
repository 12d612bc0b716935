// What the samples of a model that is not built in take, as one of them shows.
#pragma once

#include "host/bars/exponents.hpp"
#include "host/solve/ordering.hpp"
#include "run/hardware/engine.hpp"

namespace mfss {

using SampleCost = OwnModel::Cost;

SampleCost cost_of(const Sample& sample, int states);
/// For one of this length. A bar that a function draws is `whole` in memory.
SampleCost cost_of(const SparseBar& bar, double length, bool whole);

/// For any model that is not built in.
SampleCost cost_of(const EngineSpec& spec);

/// What a typical sample of a declared model shows. It is drawn once for each size.
struct DeclaredSurvey {
  SampleCost cost;
  std::shared_ptr<const Ordering> ordering = {};  ///< of a lattice
  bars::BarSurvey bar = {};
};
std::shared_ptr<const DeclaredSurvey> survey_of(const EngineSpec& spec);

}  // namespace mfss
