// What a GPU is asked to do for bars, by the emulator's counts, and the rates that the model of an A100 gives for that.
//
//     bench_gpu-bars [--kernels] [L...]
//
// A bar on the CPU shows how long the intervals are, and how many are done again. The real launch code then takes those
// tries in an emulator that only records. The tests hold what a launch declares to what it does.
#include <fmt/format.h>

#include "cuda/bar_device.hpp"
#include "emulator/emulator.hpp"
#include "host/text/words.hpp"
#include "main.hpp"
#include "run/hardware/size_planner.hpp"

namespace mfss::bench {
namespace {

/// The steps of each try, once the interval has settled; and the slices that they gain.
std::pair<std::vector<int>, double> tries_along(const Bar& bar) {
  constexpr int kSettling = 20, kTries = 60;
  const std::unique_ptr<bars::CarriedVectors> vectors = bars::make_vectors(bar);
  bars::Pace pace(bar);
  pace.begin(1e9);
  std::vector<int> steps;
  std::int64_t first = 0;
  for (int number = 0; number < kSettling + kTries; ++number) {
    if (number == kSettling) first = pace.position();
    if (number >= kSettling) steps.push_back(pace.steps());
    vectors->draw(pace.position(), pace.steps());
    if (pace.take(vectors->try_steps(pace.steps()))) vectors->accept();
  }
  return {steps, pace.position() - first};
}

std::vector<std::string> counts_for(Symmetry symmetry, int size, bool shows_kernels) {
  constexpr std::size_t kMemory = std::size_t{40} << 30U;
  emulator::settings() = {.multiprocessors = 108, .only_record = 1, .memory = kMemory, .shared_memory = 163 << 10};
  const cuda::Gpu gpu = cuda::survey().gpus.at(0);
  const EngineSpec one{Solver::direct, size, 1, 1, gpu, 1, {}, true, built_in_model(symmetry, 3), SampleKind::bar};
  const int slots = batch_on_gpu(one, usable_gpu_memory(kMemory), 1'000'000).engine.slots;
  const Bar bar({.size = size, .disorder = kCriticalDisorder, .symmetry = symmetry}, 0);
  const auto [steps, gained] = tries_along(bar);

  const std::unique_ptr<bars::BatchDevice> device = cuda::make_bar_device(gpu, slots);
  bars::BatchVectors& vectors = *device->vectors_for(bar);
  emulator::take_kernel_records();
  cuda::work_meter() = {};
  double tried = 0;
  for (std::size_t round = 0; round < steps.size(); ++round) {
    std::vector<bars::BatchVectors::Try> tries;
    tries.reserve(slots);
    for (int slot = 0; slot < slots; ++slot) tries.push_back({slot, steps[(round + slot) % steps.size()], 0, &bar});
    vectors.try_steps(tries);
    tried += steps[round];
  }
  const cuda::WorkMeter meter = cuda::work_meter();
  const double slices = gained * slots;
  const auto rounds = static_cast<double>(steps.size());
  cuda::Workload all;
  for (const auto& [name, record] : emulator::take_kernel_records()) {
    all = {all.flops + record.declared.flops, all.bytes + record.declared.bytes};
    if (shows_kernels)
      fmt::print("L = {}, {}: {:.1f}% of the time\n", size, name, 100 * record.seconds / meter.seconds);
  }
  const double n = bar.sites;
  const double product = 2 * bar.parts * bar.parts;
  const double needed = slots * (rounds * product * n * n * n * 5 / 6 +
                                 tried * n * n * (2 * bar.parts + 4 * (bar.parts == 1 ? 1 : product)));
  return {std::string(name_of(symmetry)),
          std::to_string(size),
          std::to_string(slots),
          fmt::format("{:.1f}", gained / rounds),
          fmt::format("{:.2f}", all.flops / needed),
          text::byte_size(all.bytes / slices),
          fmt::format("{:.0f}", static_cast<double>(meter.launches) / rounds),
          fmt::format("{:.1f}", static_cast<double>(meter.host_waits) / rounds),
          fmt::format("{:.3g} to {:.3g}", slices / meter.seconds, slices / meter.least_seconds)};
}

void run(const std::vector<std::string>& arguments) {
  std::vector<int> sizes;
  for (const std::string& argument : arguments) {
    if (argument != "--kernels") sizes.push_back(std::stoi(argument));
  }
  std::vector<std::vector<std::string>> rows{{"class", "L", "batch", "slices a try", "flops over the needed",
                                              "traffic a slice", "launches a try", "waits a try",
                                              "modelled slices a second"}};
  for (const Symmetry symmetry : all_symmetries()) {
    for (const int size : sizes.empty() ? std::vector{8, 16, 32} : sizes) {
      if (!sizes.empty() || size < 32 || symmetry == Symmetry::orthogonal)
        rows.push_back(counts_for(symmetry, size, sizes.size() < arguments.size()));
    }
  }
  fmt::print("These are counts and a model of an A100. Nothing was timed on a GPU.\n{}", text::align(rows));
}

}  // namespace
}  // namespace mfss::bench

int main(int argc, char** argv) { return mfss::bench::main_of(mfss::bench::run, argc, argv); }
