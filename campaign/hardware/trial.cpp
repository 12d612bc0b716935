#include "campaign/hardware/trial.hpp"

#include <chrono>
#include <cmath>

#include "campaign/hardware/rate.hpp"
#include "host/solve/filter.hpp"

namespace mfss {

double seconds_per_sample(const EngineSpec& engine, const StoreModel& model, double disorder) {
  // 0.4 s is long beside the clock's noise, and short enough to try every size of a campaign.
  return 1 / measure_rate(model, {engine, 1, disorder, 0.4, INFINITY, {}}).samples_per_second;
}

double short_trial(const EngineSpec& engine) {
  constexpr double kDisorder = 16.5;  // critical, where most samples are
  if (engine.solver == Solver::direct || engine.size <= 24)
    return seconds_per_sample(
        engine, {.dimension = engine.dimension, .states = engine.states, .symmetry = engine.symmetry}, kDisorder);
  const cuda::Gpu& gpu = engine.gpu.value();
  const auto backend =
      cuda::make_filter_backend(gpu, {.size = engine.size}, engine.slots, cuda::choose_kernel(gpu, engine.size));
  const std::vector scales(std::min<std::size_t>(backend->longest_advance(), 256), 0.1);
  std::vector<request::Advance> batch(engine.slots);
  for (int slot = 0; slot < engine.slots; ++slot)
    batch[slot] = {slot, scales};  // what the vectors hold does not matter
  const auto start = std::chrono::steady_clock::now();
  backend->run(std::span(batch));
  const std::chrono::duration<double> taken = std::chrono::steady_clock::now() - start;
  return taken.count() * usual_products(engine.size) / static_cast<double>(scales.size() * batch.size());
}

}  // namespace mfss
