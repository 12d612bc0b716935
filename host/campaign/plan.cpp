#include "mfss/campaign/plan.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <stdexcept>

#include "mfss/campaign/resources.hpp"
#include "mfss/text/words.hpp"

namespace mfss {

Plan::Plan(const Hardware& hardware, const StoreModel& model, const std::vector<int>& sizes, const std::string& size_label)
    : threads_(hardware.threads.value_or(available_cores())), memory_(hardware.memory.value_or(available_memory() / 20 * 19)) {
  if (hardware.device != "auto" && hardware.device != "cpu") {
    throw std::invalid_argument(fmt::format("--device: {} is not one of auto, cpu", text::quote(hardware.device)));
  }
  for (const int size : sizes) {
    const EngineSpec engine{.solver = Solver::filter, .size = size, .states = model.states};
    const std::size_t needed = engine_bytes(engine);
    if (needed > memory_) {
      throw std::invalid_argument(fmt::format("{}: {} does not fit in memory; one sample needs {}, and {} are available", size_label,
                                              size, text::byte_size(static_cast<double>(needed)), text::byte_size(static_cast<double>(memory_))));
    }
    const auto side_by_side = static_cast<int>(std::min<std::size_t>(memory_ / needed, threads_));
    sizes_[size] = {engine, (threads_ + side_by_side - 1) / side_by_side};
  }
}

std::size_t Plan::bytes(int size) const { return threads_ / of(size).share * engine_bytes(of(size).engine); }

}  // namespace mfss
