#include "run/hardware/costs.hpp"

#include <algorithm>
#include <chrono>
#include <cmath>
#include <fstream>

#include "host/solve/filter.hpp"
#include "host/store/atomic_file.hpp"
#include "run/hardware/resources.hpp"

namespace mfss {
namespace {

/// From solving and reducing at least one whole batch.
double seconds_per_sample(const EngineSpec& engine, const Study& study, double control) {
  // 0.4 s is long beside the clock's noise, and short enough to try every size of a campaign.
  return 1 / measure_rate(study, {engine, 1, control, 0.4, INFINITY, {}}).samples_per_second;
}

/// One thread of the largest engine of this kind whose sample is nominally that short.
EngineSpec short_form(const EngineSpec& engine, double longest) {
  EngineSpec trial = engine;
  trial.threads = 1;
  const auto may_shrink = [&] {  // a user's function may not take other sizes than it is asked for
    return trial.model->as<OwnModel>() == nullptr && trial.size > 4 &&
           (trial.kind == SampleKind::bar || std::pow(trial.size - 2, trial.model->dimension) > 4 * trial.states);
  };
  while (may_shrink() && nominal_cost(trial) > longest) trial.size = (trial.size - 1) / 2 * 2;
  if (trial.gpu && trial.size != engine.size) {
    trial.slots = 1;
    const std::size_t one = engine_bytes(trial);
    trial.slots = static_cast<int>(std::clamp<std::size_t>(engine_bytes(engine) / one, 1, useful_slots(trial)));
  }
  return trial;
}

double seconds_by_kernel(const EngineSpec& engine) {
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

/// A second of a core and one of a GPU are different units, so each has its own file. It has lines of L, seconds and
/// samples, and a minus before the L of bars.
std::filesystem::path timings_file(const std::filesystem::path& folder, const Hardware& hardware) {
  return folder / "budget" / (choose_gpus(hardware.device, {}).empty() ? "costs-cpu.txt" : "costs-gpu.txt");
}

}  // namespace

Costs::Family Costs::family_of(const EngineSpec& engine) {
  return {engine.gpu ? std::optional(engine.gpu->number) : std::nullopt, engine.solver, engine.kind};
}

void Costs::add(const EngineSpec& engine, double seconds) {
  scales_[family_of(engine)][engine.size] = seconds / nominal_cost(engine);
}

double Costs::predicted(const EngineSpec& engine) const {
  const auto distance = [&](const auto& known) { return std::abs(std::log(1.0 * known.first / engine.size)); };
  return nominal_cost(engine) * std::ranges::min_element(scales_.at(family_of(engine)), {}, distance)->second;
}

double Costs::measured(const EngineSpec& engine, double control, double longest_trial) {
  const EngineSpec trial = short_form(engine, longest_trial);
  if (!scales_[family_of(trial)].contains(trial.size)) add(trial, seconds_per_sample(trial, study_, control));
  return predicted(engine);
}

std::map<SampleSize, double> Costs::measured(const Plan& plan, const Counts& points, double longest_trial) {
  std::map<SampleSize, double> seconds;
  for (const SampleSize size : plan.sizes()) {
    const double low = points.lower_bound({size.side, -INFINITY, size.kind})->first.control;
    const double high = std::prev(points.lower_bound({size.side, INFINITY, size.kind}))->first.control;
    seconds[size] = measured(plan.of(size).engine, (low + high) / 2, longest_trial);
  }
  return seconds;
}

double trial_on_gpu(EngineSpec engine) {
  constexpr int kLargestQuickFilter = 24;  // whose batch still takes under a second
  const Study critical =
      study_of({.symmetry = engine.model->symmetry, .dimension = engine.model->dimension}, 0, engine.states);
  for (engine.model = critical.model;; engine.slots /= 2) {
    try {
      if (engine.solver == Solver::filter && engine.size > kLargestQuickFilter) return seconds_by_kernel(engine);
      return seconds_per_sample(engine, critical, kCriticalDisorder);
    } catch (const cuda::OutOfMemory&) {
      if (engine.slots == 1) throw;  // otherwise the batch is halved, as it is in a run
    }
  }
}

std::map<SampleSize, Timing> read_timings(const std::filesystem::path& folder, const Hardware& hardware) {
  std::map<SampleSize, Timing> timings;
  std::ifstream file(timings_file(folder, hardware));
  Timing timing;
  for (int side = 0; file >> side >> timing.seconds >> timing.samples;) {  // what cannot be read is measured again
    if (timing.seconds > 0 && timing.samples > 0)
      timings[{std::abs(side), side < 0 ? SampleKind::bar : SampleKind::lattice}] = timing;
  }
  return timings;
}

void add_timings(const std::filesystem::path& folder, const Hardware& hardware,
                 const std::map<SampleSize, Timing>& more) {
  std::map<SampleSize, Timing> all = read_timings(folder, hardware);
  for (const auto& [size, timing] : more)
    all[size] = {all[size].seconds + timing.seconds, all[size].samples + timing.samples};
  std::string text;
  for (const auto& [size, timing] : all)
    text +=
        fmt::format("{}{} {} {}\n", size.kind == SampleKind::bar ? "-" : "", size.side, timing.seconds, timing.samples);
  prepare_folder(folder / "budget");
  write_atomically(timings_file(folder, hardware), text);
}

}  // namespace mfss
