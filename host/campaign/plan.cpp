#include "mfss/campaign/plan.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <stdexcept>

#include "mfss/campaign/device_check.hpp"
#include "mfss/campaign/devices.hpp"
#include "mfss/campaign/resources.hpp"
#include "mfss/text/words.hpp"

namespace mfss {
namespace {

constexpr int kWorkersPerGpu = 2;

class Planner {
 public:
  Planner(const StoreModel& model, const std::map<int, std::uint64_t>& samples, const std::string& size_label)
      : model_(model), samples_(samples), size_label_(size_label) {}

  [[nodiscard]] DevicePlan for_cpu(int threads, std::size_t memory) const {
    DevicePlan plan{.workers = threads};
    for (const auto& [size, count] : samples_) {
      const EngineSpec engine{.solver = Solver::filter, .size = size, .states = model_.states};
      require_fit(engine, memory, "memory");
      const auto side_by_side = static_cast<int>(std::min<std::size_t>(memory / engine_bytes(engine), threads));
      plan.sizes[size] = {engine, (threads + side_by_side - 1) / side_by_side};
    }
    return plan;
  }

  [[nodiscard]] DevicePlan for_gpu(const cuda::Gpu& gpu, std::size_t gpus) const {
    const std::size_t memory = cuda::free_memory(gpu) / 20 * 17;  // the rest is for the libraries
    DevicePlan plan{.workers = kWorkersPerGpu};
    for (const auto& [size, count] : samples_) {
      EngineSpec engine{.solver = Solver::filter, .size = size, .states = model_.states, .gpu = gpu};
      require_fit(engine, memory, fmt::format("the memory of GPU {}", gpu.number));
      const int share = engine_bytes(engine) > memory / kWorkersPerGpu ? kWorkersPerGpu : 1;
      const std::size_t workers = gpus * kWorkersPerGpu / share;
      engine.slots = static_cast<int>(std::min<std::size_t>(useful_slots(engine), (count + workers - 1) / workers));
      while (engine.slots > 1 && engine_bytes(engine) > memory / kWorkersPerGpu) --engine.slots;
      require_agreement(engine);
      plan.sizes[size] = {engine, share};
    }
    return plan;
  }

 private:
  void require_fit(const EngineSpec& engine, std::size_t memory, const std::string& where) const {
    if (engine_bytes(engine) <= memory) return;
    throw std::invalid_argument(fmt::format("{}: {} does not fit in {}; one sample needs {}, and {} are available", size_label_, engine.size, where,
                                            text::byte_size(static_cast<double>(engine_bytes(engine))), text::byte_size(static_cast<double>(memory))));
  }

  const StoreModel& model_;
  const std::map<int, std::uint64_t>& samples_;
  const std::string& size_label_;
};

}  // namespace

Plan::Plan(const Hardware& hardware, const StoreModel& model, const std::map<int, std::uint64_t>& samples, const std::string& size_label,
           const Notify& notify)
    : threads_(hardware.threads.value_or(available_cores())) {
  const Planner planner(model, samples, size_label);
  const std::vector<cuda::Gpu> gpus = choose_gpus(hardware.device, samples.empty() ? Notify() : notify);
  for (const cuda::Gpu& gpu : gpus) devices_.push_back(planner.for_gpu(gpu, gpus.size()));
  if (gpus.empty()) devices_.push_back(planner.for_cpu(threads_, hardware.memory.value_or(available_memory() / 20 * 19)));
}

std::size_t Plan::bytes(int size) const { return devices_.front().workers / of(size).share * engine_bytes(of(size).engine); }

}  // namespace mfss
