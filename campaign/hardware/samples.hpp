// From a model to what its engines take.
#pragma once

#include "campaign/hardware/engine.hpp"
#include "host/store/model.hpp"

namespace mfss {

/// An engine on the CPU for this model; the caller chooses the rest.
EngineSpec engine_for(const StoreModel& model, int size);

/// The model that a single sample belongs to, when states near `target` are wanted.
StoreModel model_with(const SampleKey& key, double target, int states = 1);

/// Draws the sample, with the user's function if there is one.
Problem problem_of(const SampleKey& key, double target, const UserModel* user = nullptr);

}  // namespace mfss
