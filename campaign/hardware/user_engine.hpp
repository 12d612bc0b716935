// The engine for a user's model.
#pragma once

#include "campaign/hardware/engine.hpp"
#include "host/model/user_model.hpp"

namespace mfss {

std::unique_ptr<Engine> make_user_engine(const EngineSpec& spec);

UserModel::Cost cost_of(const UserSample& sample, int states);

}  // namespace mfss
