#include "run/hardware/bar_planner.hpp"

#include <algorithm>

#include "host/declared/declared_model.hpp"
#include "host/text/words.hpp"
#include "run/hardware/costs.hpp"
#include "run/hardware/device_check.hpp"
#include "run/hardware/size_planner.hpp"

namespace mfss {
namespace {

const std::optional<cuda::Gpu>& gpu_of(const DevicePlan& device) { return device.sizes.begin()->second.engine.gpu; }

double typical_control(const Study& study) {
  const auto* model = study.model->as<DeclaredModel>();
  if (model == nullptr) return study.fixed_disorder ? study.energy : kCriticalDisorder;
  return study.fixed_disorder ? model->typical_energy : model->typical_control;
}

class BarPlanner {
 public:
  BarPlanner(const Study& study, const BarHardware& hardware, const Notify& notify, std::vector<DevicePlan>& devices)
      : study_(study), hardware_(hardware), notify_(notify), devices_(devices) {}

  void add_gpu(const cuda::Gpu& gpu, const std::map<int, std::uint64_t>& bars) {
    std::map<SampleSize, SizePlan> taken;
    try {
      double cores = 0;
      for (const auto& [side, count] : bars) {
        if (std::optional<SizePlan> own = on_gpu(gpu, side, count, cores)) taken[{side, SampleKind::bar}] = *own;
        if (taken.contains({side, SampleKind::bar})) cores_of_gpus_[side] += cores;
      }
    } catch (const std::runtime_error& error) {
      if (hardware_.are_named) throw failure("{}; {} cpu works without the GPU", error, setting("device"));
      return tell(fmt::format("warning: GPU {} ({}) takes no bars: {}", gpu.number, gpu.name, error.what()));
    }
    if (taken.empty()) return;
    auto place = std::ranges::find_if(
        devices_, [&](const DevicePlan& each) { return !gpu_of(each) || gpu_of(each)->number == gpu.number; });
    if (place == devices_.end() || !gpu_of(*place)) place = devices_.insert(place, {.workers = kWorkersPerGpu});
    place->sizes.merge(taken);
  }

  void add_cpu(int side, std::uint64_t count) {
    const SampleSize size{side, SampleKind::bar};
    const auto gpus = static_cast<int>(
        std::ranges::count_if(devices_, [](const DevicePlan& each) { return gpu_of(each).has_value(); }));
    const int free_cores = hardware_.threads - kWorkersPerGpu * gpus;
    // A core helps only if it ends a bar before the GPUs have ended all.
    const bool helps = !hardware_.are_named && free_cores > 0 && static_cast<double>(count) > cores_of_gpus_[side];
    if (!helps && std::ranges::any_of(devices_, [&](const DevicePlan& each) { return each.sizes.contains(size); }))
      return;
    if (devices_.empty() || gpu_of(devices_.back())) devices_.push_back({.workers = std::max(1, free_cores)});
    SizePlan plan{engine_for(study_, size)};
    const std::size_t bytes = engine_bytes(plan.engine);
    if (bytes > hardware_.memory) {
      throw bad_input("{}: {} does not fit in memory; one bar needs {}, and {} are available", labelled("bars.sizes"),
                      side, text::byte_size(static_cast<double>(bytes)),
                      text::byte_size(static_cast<double>(hardware_.memory)));
    }
    while (devices_.back().workers / plan.share * bytes > hardware_.memory) ++plan.share;
    devices_.back().sizes[size] = plan;
  }

 private:
  void tell(const std::string& message) const {
    if (notify_) notify_(message);
  }

  /// `cores` is what the GPU was worth for the last width, and becomes that for this one.
  std::optional<SizePlan> on_gpu(const cuda::Gpu& gpu, int side, std::uint64_t count, double& cores) const {
    constexpr double kClearlyFaster = 16;  // then it is not timed again: its lead only grows with the width
    EngineSpec engine = engine_for(study_, {side, SampleKind::bar});
    engine.gpu = gpu;
    const std::size_t memory = usable_gpu_memory(cuda::free_memory(gpu) / hardware_.gpus.users);
    std::optional<std::string> cause = why_not_on_gpu(engine);
    if (!cause && engine_bytes(engine) > memory) cause = "one does not fit in its memory";
    if (!cause) {
      require_agreement(engine);
      const std::size_t gpus = hardware_.gpus.gpus.size();
      if (hardware_.are_named) return batch_on_gpu(engine, memory, count, gpus);
      if (cores < kClearlyFaster) cores = worth_in_cores(batch_on_gpu(engine, memory, count, gpus).engine);
      // Its first batches leave the cores their share.
      const double all = cores * static_cast<double>(gpus);
      const double share =
          all / (all + std::max(0.0, hardware_.threads - 1.0 * kWorkersPerGpu * static_cast<double>(gpus)));
      if (cores > std::min(kWorkersPerGpu, hardware_.threads))
        return batch_on_gpu(engine, memory, static_cast<std::uint64_t>(share * static_cast<double>(count)), gpus);
      cause = "the cores that would feed it are faster by themselves";
    }
    tell(fmt::format("GPU {} leaves the bars with L = {} to the CPU, since {}", gpu.number, side, *cause));
    return std::nullopt;
  }

  /// A gaming card is slow in double precision, so only a trial can tell.
  [[nodiscard]] double worth_in_cores(EngineSpec engine) const {
    constexpr double kTrial = 0.1, kCutOff = 20;  // seconds
    const auto rate = [&](int engines) {
      return measure_rate(study_, {engine, engines, typical_control(study_), kTrial, kCutOff, {}}).per_second;
    };
    const double of_gpu = rate(kWorkersPerGpu);
    engine = engine_for(study_, engine.sample_size());
    const double of_core = rate(1);
    return of_core > 0 ? of_gpu / of_core : 1 / kTrial * kCutOff;  // a core that gets nowhere is far slower
  }

  const Study& study_;
  const BarHardware& hardware_;
  const Notify& notify_;
  std::vector<DevicePlan>& devices_;
  std::map<int, double> cores_of_gpus_;  ///< what they are worth together, by width
};

}  // namespace

void plan_bars(const Study& study, const std::map<int, std::uint64_t>& bars, const BarHardware& hardware,
               const Notify& notify, std::vector<DevicePlan>& devices) {
  BarPlanner planner(study, hardware, notify, devices);
  for (const cuda::Gpu& gpu : hardware.gpus.gpus) planner.add_gpu(gpu, bars);
  for (const auto& [side, count] : bars) planner.add_cpu(side, count);
}

}  // namespace mfss
