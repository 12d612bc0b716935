#include "run/hardware/plan.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <ranges>
#include <stdexcept>

#include "host/base/errors.hpp"
#include "host/model/bar.hpp"
#include "host/text/words.hpp"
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

std::vector<DevicePlan> for_lattices(const Hardware& hardware, const SizePlanner& planner,
                                     const std::map<int, std::uint64_t>& samples, int threads, std::size_t memory,
                                     bool is_users, const Notify& notify) {
  if (is_users && hardware.device.starts_with("cuda"))
    throw bad_input("{}: the states of a declared model, or of your own function, run on the CPU only",
                    setting("device"));
  const GpuShare gpus = own_gpus(
      choose_gpus(is_users && hardware.device == "auto" ? "cpu" : hardware.device, samples.empty() ? Notify() : notify),
      hardware.share);
  if (hardware.device == "auto" || gpus.gpus.empty())
    return WholeMachine(planner, samples, gpus, threads, memory, notify).plan();
  std::vector<DevicePlan> devices;
  for (const cuda::Gpu& gpu : gpus.gpus) {
    DevicePlan& device = devices.emplace_back(DevicePlan{.workers = kWorkersPerGpu});
    const SizePlanner checked = planner.checked_on(gpu, gpus, notify);
    for (const int size : samples | std::views::keys) device.sizes[{size}] = *checked.on_gpu(size, gpu, gpus, memory);
  }
  return devices;
}

SizePlan plan_for_bars(const Study& study, SampleSize size, int workers, std::size_t memory) {
  SizePlan plan{engine_for(study, size)};
  const std::size_t bytes = engine_bytes(plan.engine);
  if (bytes > memory) {
    throw bad_input("{}: {} does not fit in memory; one bar needs {}, and {} are available", labelled("bars.sizes"),
                    size.side, text::byte_size(static_cast<double>(bytes)),
                    text::byte_size(static_cast<double>(memory)));
  }
  while (workers / plan.share * bytes > memory) ++plan.share;
  return plan;
}

}  // namespace

Plan::Plan(const Hardware& hardware, const Study& study, const std::map<SampleSize, std::uint64_t>& samples,
           const std::string& size_label, const Notify& notify)
    : threads_(hardware.threads.value_or(hardware.share.cores.value_or(available_cores()))) {
  std::map<int, std::uint64_t> lattices;
  for (const auto& [size, count] : samples) {
    if (size.kind == SampleKind::lattice) lattices[size.side] = count;
  }
  // A twentieth is left for all that is not an engine.
  const std::size_t memory = hardware.memory.value_or(available_memory() / hardware.share.processes / 20 * 19);
  if (!lattices.empty() || samples.empty()) {
    const SizePlanner planner(hardware.solver, study, lattices, size_label);
    devices_ = for_lattices(hardware, planner, lattices, threads_, memory, !study.model->is_built_in(), notify);
  } else {
    choose_gpus(hardware.device, {});  // which refuses a device that is not there
  }
  if (lattices.size() == samples.size()) return;
  // Bars take the cores that feed no GPU.
  if (devices_.empty() || devices_.back().sizes.begin()->second.engine.gpu)
    devices_.push_back({.workers = std::max(1, threads_ - kWorkersPerGpu * static_cast<int>(devices_.size()))});
  for (const SampleSize size : samples | std::views::keys) {
    if (size.kind == SampleKind::bar)
      devices_.back().sizes[size] = plan_for_bars(study, size, devices_.back().workers, memory);
  }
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
