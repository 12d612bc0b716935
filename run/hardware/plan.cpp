#include "run/hardware/plan.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <ranges>
#include <stdexcept>

#include "host/base/errors.hpp"
#include "run/hardware/bar_planner.hpp"
#include "run/hardware/costs.hpp"
#include "run/hardware/records.hpp"
#include "run/hardware/resources.hpp"
#include "run/hardware/size_planner.hpp"

namespace mfss {
namespace {

/// Shares the sizes between the GPUs and the CPU, for `--device auto`.
class WholeMachine {
 public:
  WholeMachine(const SizePlanner& planner, const std::map<int, std::uint64_t>& samples, GpuShare gpus, int threads,
               std::size_t memory, const Notify& notify)
      : planner_(planner),
        samples_(samples),
        gpus_(std::move(gpus)),
        threads_(threads),
        memory_(memory),
        notify_(notify) {}

  std::vector<DevicePlan> plan() {
    for (const cuda::Gpu& gpu : gpus_.gpus) add_gpu(gpu);
    for (const auto& [size, count] : samples_) {
      if (!cpu_beats_filters(size)) continue;
      for (DevicePlan& device : devices_) device.sizes.erase({size});
    }
    std::erase_if(devices_, [](const DevicePlan& device) { return device.sizes.empty(); });
    add_cpu();
    return std::move(devices_);
  }

 private:
  /// The cores that feed no GPU.
  [[nodiscard]] int free_cores() const { return threads_ - kWorkersPerGpu * static_cast<int>(devices_.size()); }

  [[nodiscard]] std::vector<EngineSpec> gpu_engines(int size) const {
    std::vector<EngineSpec> engines;
    for (const DevicePlan& device : devices_) {
      if (device.sizes.contains({size})) engines.push_back(device.sizes.at({size}).engine);
    }
    return engines;
  }

  void add_gpu(const cuda::Gpu& gpu) {
    DevicePlan device{.workers = kWorkersPerGpu};
    try {
      const SizePlanner checked = planner_.checked_on(gpu, gpus_, notify_);
      for (const int size : samples_ | std::views::keys) {
        if (auto own = checked.on_gpu(size, gpu, gpus_, memory_)) device.sizes[{size}] = *own;
      }
      devices_.push_back(device);
    } catch (const std::runtime_error& error) {
      if (notify_) {
        notify_(fmt::format("warning: GPU {} ({}) cannot be used, so its work goes to the CPU{}: {}", gpu.number,
                            gpu.name, gpus_.gpus.size() > 1 ? " and the other GPUs" : "", error.what()));
      }
    }
  }

  /// For a size whose factor no GPU can hold.
  [[nodiscard]] bool cpu_beats_filters(int size) const {
    const std::vector<EngineSpec> engines = gpu_engines(size);
    const auto lacks_room = [&](const EngineSpec& engine) { return planner_.lacks_room_for_direct(engine, gpus_); };
    if (engines.empty() || !std::ranges::all_of(engines, lacks_room)) return false;
    const int cores = std::max(1, free_cores());
    OrRefusal<SizePlan> own = planner_.on_cpu(size, cores, memory_);
    if (!own || own->engine.solver != Solver::direct) return false;
    // A small lattice shows within a second how this processor compares with the nominal one.
    constexpr double kShortTrial = 0.02;
    const double seconds =
        Costs(study_of({}, 0, own->engine.states)).measured(own->engine, kCriticalDisorder, kShortTrial);
    double filters = 0;
    for (const EngineSpec& engine : engines) filters += 1 / trial_on_gpu(engine);
    const int busy_cores = cores / own->share * own->engine.threads;
    return busy_cores > filters * seconds;
  }

  /// A core is about a hundred times slower than a GPU. It keeps out of a size whose samples take it long, unless there
  /// are so many that the GPUs will still be busy when it has finished its last.
  [[nodiscard]] bool is_worth_helping(const SizePlan& own) const {
    constexpr double kShortSeconds = 10;
    constexpr std::size_t kSamplesPerGpu = 100;
    const std::uint64_t count = samples_.at(own.engine.size);
    return count > kWorkersPerGpu * devices_.size() &&
           (nominal_cost(own.engine) < kShortSeconds || count > kSamplesPerGpu * devices_.size());
  }

  void add_cpu() {
    DevicePlan cpu{.workers = std::max(1, free_cores())};
    for (const int size : samples_ | std::views::keys) {
      if (gpu_engines(size).empty()) {
        cpu.sizes[{size}] = *planner_.on_cpu(size, cpu.workers, memory_);
      } else if (free_cores() > 0) {
        // The other half of the memory is for the samples that a GPU fails on.
        OrRefusal<SizePlan> own = planner_.on_cpu(size, cpu.workers, memory_ / 2);
        if (own && is_worth_helping(*own)) cpu.sizes[{size}] = *own;
      }
    }
    if (cpu.sizes.empty() && !devices_.empty()) return;
    if (!devices_.empty() && notify_) notify_(fmt::format("{} thread(s) of the CPU compute samples too", cpu.workers));
    devices_.push_back(cpu);
  }

  const SizePlanner& planner_;
  const std::map<int, std::uint64_t>& samples_;
  GpuShare gpus_;
  int threads_;
  std::size_t memory_;
  const Notify& notify_;
  std::vector<DevicePlan> devices_;
};

/// A declared model's size that they cannot take goes to the CPU.
std::vector<DevicePlan> on_named_gpus(const SizePlanner& planner, const std::map<int, std::uint64_t>& samples,
                                      const GpuShare& gpus, int threads, std::size_t memory, bool is_built_in,
                                      const Notify& notify) {
  std::vector<DevicePlan> devices;
  std::set<int> taken;
  for (const cuda::Gpu& gpu : gpus.gpus) {
    DevicePlan device{.workers = kWorkersPerGpu};
    const SizePlanner checked = planner.checked_on(gpu, gpus, notify);
    for (const int size : samples | std::views::keys) {
      if (OrRefusal<SizePlan> own = checked.on_gpu(size, gpu, gpus, memory); own || is_built_in) {
        device.sizes[{size}] = *own;
        taken.insert(size);
      } else if (notify) {
        notify(fmt::format("GPU {} leaves the lattices with L = {} to the CPU, since {}", gpu.number, size,
                           own.refusal().what()));
      }
    }
    if (!device.sizes.empty() || samples.empty()) devices.push_back(device);
  }
  DevicePlan cpu{.workers = std::max(1, threads - kWorkersPerGpu * static_cast<int>(devices.size()))};
  for (const int size : samples | std::views::keys) {
    if (!taken.contains(size)) cpu.sizes[{size}] = *planner.on_cpu(size, cpu.workers, memory);
  }
  if (!cpu.sizes.empty()) devices.push_back(cpu);
  return devices;
}

}  // namespace

Plan::Plan(const Hardware& hardware, const Study& study, const std::map<SampleSize, std::uint64_t>& samples,
           const std::string& size_label, const Notify& notify, std::optional<double> strongest_disorder)
    : threads_(hardware.threads.value_or(hardware.share.cores.value_or(available_cores()))) {
  std::map<int, std::uint64_t> lattices, bars;
  for (const auto& [size, count] : samples) (size.kind == SampleKind::bar ? bars : lattices)[size.side] = count;
  // A twentieth is left for all that is not an engine.
  const std::size_t memory = hardware.memory.value_or(available_memory() / hardware.share.processes / 20 * 19);
  const bool are_named = hardware.device.starts_with("cuda");
  const bool wants_cpu = hardware.device == "auto" && study.model->as<OwnModel>() != nullptr;
  const GpuShare gpus =
      own_gpus(choose_gpus(wants_cpu ? "cpu" : hardware.device, samples.empty() ? Notify() : notify), hardware.share);
  if (!lattices.empty() || samples.empty()) {
    const SizePlanner planner(hardware.solver, study, lattices, size_label, strongest_disorder);
    devices_ = are_named && !gpus.gpus.empty()
                   ? on_named_gpus(planner, lattices, gpus, threads_, memory, study.model->is_built_in(), notify)
                   : WholeMachine(planner, lattices, gpus, threads_, memory, notify).plan();
  }
  if (!bars.empty()) plan_bars(study, bars, {gpus, are_named, threads_, memory}, notify, devices_);
}

const DevicePlan& Plan::device_of(SampleSize size) const {
  const auto found = std::ranges::find_if(devices_, [&](const DevicePlan& each) { return each.sizes.contains(size); });
  return found == devices_.end() ? devices_.front() : *found;
}

const SizePlan& Plan::of(SampleSize size) const { return device_of(size).sizes.at(size); }

std::size_t Plan::bytes(SampleSize size) const {
  return device_of(size).workers / of(size).share * engine_bytes(of(size).engine);
}

std::set<SampleSize> Plan::sizes() const {
  std::set<SampleSize> all;
  for (const DevicePlan& device : devices_)
    std::ranges::copy(device.sizes | std::views::keys, std::inserter(all, all.end()));
  return all;
}

}  // namespace mfss
