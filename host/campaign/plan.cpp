#include "mfss/campaign/plan.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <stdexcept>

#include "mfss/campaign/device_check.hpp"
#include "mfss/campaign/devices.hpp"
#include "mfss/campaign/resources.hpp"
#include "mfss/campaign/trial.hpp"
#include "mfss/model/sample.hpp"
#include "mfss/text/words.hpp"

namespace mfss {
namespace {

constexpr int kWorkersPerGpu = 2;

/// Counting the direct solver's bytes means laying it out, which takes seconds. A lower bound refuses what is hopeless.
std::size_t bytes_within(const EngineSpec& engine, std::size_t memory) {
  const std::size_t at_least = engine.solver == Solver::direct ? 40 * site_count(engine.size) * engine.size : 0;
  return at_least > memory ? at_least : engine_bytes(engine);
}

class Planner {
 public:
  Planner(Solver solver, const StoreModel& model, const std::map<int, std::uint64_t>& samples,
          const std::string& size_label)
      : solver_(solver), model_(model), samples_(samples), size_label_(size_label) {
    if (solver == Solver::filter && !filter_applies()) {
      throw std::invalid_argument(
          "--solver: filter cannot handle cauchy disorder, whose spectrum has no bounds; use direct");
    }
  }

  [[nodiscard]] DevicePlan for_cpu(int threads, std::size_t memory) const {
    DevicePlan plan{.workers = threads};
    for (const auto& [size, count] : samples_) {
      std::vector<SizePlan> options;
      for (EngineSpec engine : candidates({.size = size, .states = model_.states}, memory, "memory")) {
        // With fewer samples than threads, those to spare help too.
        int share = engine.solver == Solver::direct && samples_.size() == 1
                        ? std::max(1, static_cast<int>(threads / count))
                        : 1;
        while (threads / share * engine_bytes(engine) > memory) ++share;
        if (engine.solver == Solver::direct) engine.threads = share;
        options.push_back({engine, share});
      }
      SizePlan& chosen = plan.sizes[size] = std::ranges::min(options, {}, [](const SizePlan& option) {
        return nominal_cost(option.engine) * option.share / option.engine.threads;
      });
      add_fallbacks(chosen, memory / (threads / chosen.share));
    }
    return plan;
  }

  [[nodiscard]] DevicePlan for_gpu(const cuda::Gpu& gpu, std::size_t gpus, std::size_t host_memory, int users) const {
    const std::size_t memory = cuda::free_memory(gpu) / users / 20 * 17;  // the rest is for the libraries
    DevicePlan plan{.workers = kWorkersPerGpu};
    for (const auto& [size, count] : samples_) {
      std::vector<SizePlan> options;
      for (EngineSpec engine : candidates({.size = size, .states = model_.states, .gpu = gpu}, memory,
                                          fmt::format("the memory of GPU {}", gpu.number))) {
        const int share = engine_bytes(engine) > memory / kWorkersPerGpu ? kWorkersPerGpu : 1;
        const std::size_t workers = gpus * kWorkersPerGpu / share;
        engine.slots = static_cast<int>(std::min<std::size_t>(useful_slots(engine), (count + workers - 1) / workers));
        while (engine.slots > 1 && engine_bytes(engine) > memory / kWorkersPerGpu) --engine.slots;
        require_agreement(engine);
        options.push_back({engine, share});
      }
      SizePlan& chosen = plan.sizes[size] = std::ranges::min(
          options, {}, [&](const SizePlan& option) { return options.size() == 1 ? 0 : short_trial(option.engine); });
      add_fallbacks(chosen, host_memory / (gpus * kWorkersPerGpu));
    }
    return plan;
  }

 private:
  [[nodiscard]] bool filter_applies() const { return model_.distribution != name_of(Distribution::cauchy); }

  /// The solvers that are allowed and fit; at least one.
  [[nodiscard]] std::vector<EngineSpec> candidates(EngineSpec engine, std::size_t memory,
                                                   const std::string& where) const {
    std::vector<EngineSpec> fitting;
    std::size_t least = SIZE_MAX;
    for (const Solver solver : {Solver::direct, Solver::filter}) {
      if ((solver_ != Solver::automatic && solver_ != solver) || (solver == Solver::filter && !filter_applies()))
        continue;
      engine.solver = solver;
      least = std::min(least, bytes_within(engine, memory));
      if (bytes_within(engine, memory) <= memory) fitting.push_back(engine);
    }
    if (!fitting.empty()) return fitting;
    throw std::invalid_argument(fmt::format(
        "{}: {} does not fit in {}; one sample needs at least {}, and {} are available", size_label_, engine.size,
        where, text::byte_size(static_cast<double>(least)), text::byte_size(static_cast<double>(memory))));
  }

  /// All on the CPU, where a factor can be in double precision, and without compression.
  void add_fallbacks(SizePlan& plan, std::size_t memory) const {
    for (const auto& [solver, precision] : {std::pair(Solver::direct, Precision::twofold),
                                            {Solver::direct, Precision::single},
                                            {Solver::filter, Precision::single}}) {
      const EngineSpec other{.solver = solver,
                             .size = plan.engine.size,
                             .states = model_.states,
                             .threads = plan.engine.threads,
                             .precision = precision,
                             .may_compress = false};
      const bool same = !plan.engine.gpu && solver == plan.engine.solver && precision == Precision::single &&
                        !compresses(plan.engine);
      if (!same && (solver != Solver::filter || filter_applies()) && bytes_within(other, memory) <= memory)
        plan.fallbacks.push_back(other);
    }
  }

  Solver solver_;
  const StoreModel& model_;
  const std::map<int, std::uint64_t>& samples_;
  const std::string& size_label_;
};

}  // namespace

Plan::Plan(const Hardware& hardware, const StoreModel& model, const std::map<int, std::uint64_t>& samples,
           const std::string& size_label, const Notify& notify)
    : threads_(hardware.threads.value_or(hardware.share.cores.value_or(available_cores()))) {
  const Planner planner(hardware.solver, model, samples, size_label);
  const auto [gpus, users] =
      own_gpus(choose_gpus(hardware.device, samples.empty() ? Notify() : notify), hardware.share);
  const std::size_t memory = hardware.memory.value_or(available_memory() / hardware.share.processes / 20 * 19);
  for (const cuda::Gpu& gpu : gpus) devices_.push_back(planner.for_gpu(gpu, gpus.size(), memory, users));
  if (gpus.empty()) devices_.push_back(planner.for_cpu(threads_, memory));
}

std::size_t Plan::bytes(int size) const {
  return devices_.front().workers / of(size).share * engine_bytes(of(size).engine);
}

}  // namespace mfss
