// The engines of every model but the paper's. They all use the direct solver on a sparse matrix.
#pragma once

#include "campaign/hardware/engine.hpp"
#include "host/model/user_model.hpp"

namespace mfss {

std::unique_ptr<Engine> make_model_engine(const EngineSpec& spec);
std::size_t model_engine_bytes(const EngineSpec& spec);
/// A lower bound of those, which takes no time to find.
std::size_t least_model_engine_bytes(const EngineSpec& spec);
double model_engine_cost(const EngineSpec& spec);

/// Orders the sample, as the engine will.
UserModel::Cost cost_of(const UserSample& sample, int states);

}  // namespace mfss
