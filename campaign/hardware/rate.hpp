// The rate at which a device gives states, with all its workers busy as they are in a run.
#pragma once

#include <functional>

#include "campaign/hardware/engine.hpp"
#include "cuda/work.hpp"
#include "host/store/model.hpp"

namespace mfss {

struct RateRequest {
  EngineSpec engine;
  int engines = 1;  ///< side by side, each with its own thread
  double disorder = 0;
  double seconds =
      0;  ///< no sample is begun that is not expected to end within them, but for each engine's first batch
  double cut_off = 0;  ///< seconds, after which the samples under way are given up
  std::function<bool()> stop;
};

struct Rate {
  std::uint64_t states = 0;  ///< that were found and reduced to their moments
  double per_second = 0;
  cuda::ModelledTime modelled;    ///< for the same launches, on a GPU
  double samples_per_second = 0;  ///< solved or not
};

Rate measure_rate(const StoreModel& model, const RateRequest& request);

}  // namespace mfss
