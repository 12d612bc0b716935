#include "run/hardware/size_planner.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <ranges>
#include <stdexcept>

#include "cuda/gpu.hpp"
#include "host/cpu/nearest_states.hpp"
#include "host/model/sample.hpp"
#include "host/solve/dense.hpp"
#include "host/text/words.hpp"
#include "run/hardware/costs.hpp"
#include "run/hardware/device_check.hpp"
#include "run/hardware/engine.hpp"
#include "run/hardware/records.hpp"

namespace mfss {

std::size_t bytes_within(const EngineSpec& engine, std::size_t memory) {
  const std::size_t at_least = kind_of(engine)->least_bytes(engine);
  return at_least > memory ? at_least : engine_bytes(engine);
}

SizePlanner::SizePlanner(Solver solver, const Study& study, const std::map<int, std::uint64_t>& samples,
                         const std::string& size_label, std::optional<double> strongest_disorder)
    : solver_(solver),
      study_(study),
      samples_(samples),
      size_label_(size_label),
      strongest_disorder_(strongest_disorder) {
  if (solver == Solver::filter && !study.model->is_papers())
    throw bad_input("{}: filter is only for the orthogonal model in three dimensions; use direct", setting("solver"));
  if (solver == Solver::filter && !filter_applies()) {
    throw bad_input("{}: filter cannot handle cauchy disorder, whose spectrum has no bounds; use direct",
                    setting("solver"));
  }
}

std::optional<Failure> SizePlanner::fault_of(Solver solver, const cuda::Gpu& gpu, const GpuShare& all) const {
  const std::size_t memory = usable_gpu_memory(cuda::free_memory(gpu) / all.users);
  int checked = 0;
  for (const int size : samples_ | std::views::keys) {
    EngineSpec engine = engine_for(study_, {size});
    engine.solver = solver;
    engine.gpu = gpu;
    if (why_not_on_gpu(engine) || size_of_check(engine) == checked || bytes_within(engine, memory) > memory) continue;
    checked = size_of_check(engine);
    try {
      require_agreement(engine);
    } catch (const std::runtime_error& error) {
      return failure("{}", error);
    }
  }
  return std::nullopt;
}

SizePlanner SizePlanner::checked_on(const cuda::Gpu& gpu, const GpuShare& all, const Notify& notify) const {
  if (samples_.empty()) return *this;
  const auto missing = allows(Solver::filter) ? cuda::why_no_filter_libraries(gpu) : std::nullopt;
  std::optional<Failure> of_filter;
  if (allows(Solver::filter)) of_filter = missing ? failure("{}", *missing) : fault_of(Solver::filter, gpu, all);
  const auto of_direct = allows(Solver::direct) ? fault_of(Solver::direct, gpu, all) : std::nullopt;
  if (!of_filter && !of_direct) return *this;
  // A kernel that crashes breaks the device for every later one, so the filter must pass once more.
  if (allows(Solver::filter) && !of_filter) of_filter = fault_of(Solver::filter, gpu, all);
  if ((of_direct || !allows(Solver::direct)) && (of_filter || !allows(Solver::filter)))
    throw failure("{}; {} cpu works without the GPU", of_direct ? *of_direct : *of_filter, setting("device"));
  if (notify) {
    // Without the libraries little is lost: the direct solver is the faster wherever it fits.
    notify(fmt::format("{}GPU {} uses only the {}, since {}", missing ? "" : "warning: ", gpu.number,
                       of_direct ? "filter" : "direct solver", (of_direct ? *of_direct : *of_filter).what()));
  }
  return {of_direct ? Solver::filter : Solver::direct, study_, samples_, size_label_};
}

/// For some dozens of states, the filter's nominal cost is that at strong disorder. At weak disorder it can be twice as
/// fast as the direct solver.
bool SizePlanner::filter_wins_a_trial(const EngineSpec& filter, const EngineSpec& direct) const {
  constexpr std::uint64_t kFewestSamples = 100;  // of which the trial then takes a small share
  EngineSpec at_best = filter;
  at_best.states = 1;
  if (!strongest_disorder_ || samples_.at(filter.size) < kFewestSamples || filter.states <= kBlock ||
      filter.states > 8 * kBlock || nominal_cost(at_best) > nominal_cost(direct))
    return false;
  const auto rate = [&](const EngineSpec& engine, double cut_off) {
    return measure_rate(study_, {engine, 1, *strongest_disorder_, 0.2, cut_off, {}}).per_second;
  };
  const double to_beat = rate(direct, INFINITY);
  return rate(filter, 0.2 + direct.states / to_beat) > to_beat;
}

OrRefusal<SizePlan> SizePlanner::on_cpu(int size, int threads, std::size_t memory) const {
  std::vector<SizePlan> options;
  EngineSpec wanted = engine_for(study_, {size});
  OrRefusal<std::vector<EngineSpec>> fitting = candidates(wanted, memory, "memory");
  if (!fitting) return fitting.refusal();
  wanted.as_any_matrix = true;
  if (solver_ == Solver::automatic && study_.model->is_built_in() && !study_.model->is_complex() &&
      rows_of(wanted) <= kMostDenseRows && cpu::prefers_dense(static_cast<int>(rows_of(wanted)), wanted.states) &&
      engine_bytes(wanted) <= memory) {
    // It takes the direct solver's place, and that of the filter where that is a slower dense one.
    std::erase_if(*fitting,
                  [&](const EngineSpec& each) { return each.solver == Solver::direct || size <= kLargestDenseSize; });
    fitting->push_back(wanted);
  }
  for (EngineSpec engine : *fitting) {
    // With fewer samples than threads, those to spare help too.
    int share = engine.solver == Solver::direct && samples_.size() == 1
                    ? std::max(1, static_cast<int>(threads / samples_.at(size)))
                    : 1;
    while (threads / share * engine_bytes(engine) > memory) ++share;
    if (engine.solver == Solver::direct) engine.threads = share;
    options.push_back({engine, share});
  }
  SizePlan chosen = std::ranges::min(options, {}, [](const SizePlan& option) {
    return nominal_cost(option.engine) * option.share / option.engine.threads;
  });
  for (const SizePlan& other : options) {
    if (other.engine.solver == Solver::filter && chosen.engine.solver == Solver::direct &&
        other.share == chosen.share && filter_wins_a_trial(other.engine, chosen.engine))
      chosen = other;
  }
  add_fallbacks(chosen, memory / (threads / chosen.share));
  return chosen;
}

OrRefusal<SizePlan> SizePlanner::on_gpu(int size, const cuda::Gpu& gpu, const GpuShare& all,
                                        std::size_t host_memory) const {
  const std::size_t memory = usable_gpu_memory(cuda::free_memory(gpu) / all.users);
  std::vector<SizePlan> options;
  EngineSpec wanted = engine_for(study_, {size});
  wanted.gpu = gpu;
  if (const auto cause = why_not_on_gpu(wanted)) return BadInput(*cause);
  OrRefusal<std::vector<EngineSpec>> fitting =
      candidates(wanted, memory, fmt::format("the memory of GPU {}", gpu.number));
  if (!fitting) return fitting.refusal();
  for (const EngineSpec& engine : *fitting)
    options.push_back(batch_on_gpu(engine, memory, samples_.at(size), all.gpus.size()));
  SizePlan chosen = options.front();
  if (options.size() > 1 && trial_on_gpu(options.back().engine) < trial_on_gpu(chosen.engine)) chosen = options.back();
  add_fallbacks(chosen, host_memory / (all.gpus.size() * kWorkersPerGpu));
  return chosen;
}

bool SizePlanner::lacks_room_for_direct(const EngineSpec& engine, const GpuShare& all) const {
  const std::size_t memory = usable_gpu_memory(cuda::free_memory(*engine.gpu) / all.users);
  return solver_ == Solver::automatic && engine.solver == Solver::filter &&
         bytes_within({Solver::direct, engine.size, engine.states, 1, engine.gpu}, memory) > memory;
}

bool SizePlanner::filter_applies() const {
  return study_.model->is_papers() && study_.model->distribution() != Distribution::cauchy;
}

bool SizePlanner::allows(Solver solver) const {
  return (solver_ == Solver::automatic || solver_ == solver) && (solver != Solver::filter || filter_applies());
}

OrRefusal<std::vector<EngineSpec>> SizePlanner::candidates(EngineSpec engine, std::size_t memory,
                                                           const std::string& where) const {
  std::vector<EngineSpec> fitting;
  std::size_t least = SIZE_MAX;
  for (const Solver solver : {Solver::direct, Solver::filter}) {
    if (!allows(solver)) continue;
    engine.solver = solver;
    least = std::min(least, bytes_within(engine, memory));
    if (bytes_within(engine, memory) <= memory) fitting.push_back(engine);
  }
  if (!fitting.empty()) return fitting;
  return bad_input("{}: {} does not fit in {}; one sample needs at least {}, and {} are available",
                   labelled(size_label_), engine.size, where, text::byte_size(static_cast<double>(least)),
                   text::byte_size(static_cast<double>(memory)));
}

void SizePlanner::add_fallbacks(SizePlan& plan, std::size_t memory) const {
  if (!study_.model->is_built_in()) return;  // its engine turns to double precision by itself
  for (const auto& [solver, precision] : {std::pair(Solver::direct, Precision::double_precision),
                                          {Solver::direct, Precision::single},
                                          {Solver::filter, Precision::single}}) {
    const EngineSpec other{.solver = solver,
                           .size = plan.engine.size,
                           .states = plan.engine.states,
                           .threads = plan.engine.threads,
                           .precision = precision,
                           .may_compress = false,
                           .model = study_.model};
    const bool same =
        !plan.engine.gpu && solver == plan.engine.solver && precision == Precision::single && !compresses(plan.engine);
    if (!same && (solver != Solver::filter || filter_applies()) && bytes_within(other, memory) <= memory)
      plan.fallbacks.push_back(other);
  }
  EngineSpec last = engine_for(study_, {plan.engine.size});
  last.as_any_matrix = true;
  if (rows_of(last) <= kMostDenseRows && engine_bytes(last) <= memory) plan.fallbacks.push_back(last);
}

SizePlan batch_on_gpu(EngineSpec engine, std::size_t memory, std::uint64_t samples, std::size_t gpus) {
  // Where so few factors fit, the host has nothing worth hiding, and one batch of twice the size saves more: half of
  // the launches, and a copy of the tables.
  constexpr int kFewestForTwoBatches = 4;
  engine.slots = engine.solver == Solver::direct ? std::min(kFewestForTwoBatches, useful_slots(engine)) : 1;
  const int share = engine_bytes(engine) > memory / kWorkersPerGpu ? kWorkersPerGpu : 1;
  const std::size_t workers = gpus * kWorkersPerGpu / share;
  engine.slots = static_cast<int>(std::clamp<std::size_t>((samples + workers - 1) / workers, 1, useful_slots(engine)));
  while (engine.slots > 1 && engine_bytes(engine) > memory / kWorkersPerGpu * share)
    engine.slots -= 1 + engine.slots / 64;
  return {engine, share};
}

}  // namespace mfss
