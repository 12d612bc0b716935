// From the keys of bars to their Lyapunov exponents, on one core.
#pragma once

#include "campaign/hardware/records.hpp"
#include "host/model/user_model.hpp"

namespace mfss {

/// For bars of one width. `model` must outlive it.
std::unique_ptr<RecordEngine> make_bar_engine(const StoreModel& model);

std::size_t bar_bytes(const EngineSpec& spec);
double bar_cost(const EngineSpec& spec);

/// A user's bar is this much longer than the model's `bar_length`, in units of its width, and that start is dropped.
constexpr int dropped_length(int bar_length) { return (bar_length + 9) / 10; }

/// Throws std::invalid_argument, with the place, for a sample that is no bar.
UserModel::Cost cost_of_bar(const UserSample& bar);

}  // namespace mfss
