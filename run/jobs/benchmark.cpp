#include "run/jobs/benchmark.hpp"

#include <chrono>
#include <cmath>
#include <fstream>
#include <set>

#include "cuda/gpu.hpp"
#include "host/cpu/nearest_states.hpp"
#include "host/text/words.hpp"
#include "run/hardware/device_check.hpp"
#include "run/hardware/records.hpp"
#include "run/hardware/resources.hpp"
#include "run/hardware/size_planner.hpp"

namespace mfss {
namespace {

/// A row may overrun by this factor before it is given up, since its time is only predicted.
constexpr double kRowOverrun = 1.5;

std::string processor_name() {
  std::ifstream file("/proc/cpuinfo");
  for (std::string line; std::getline(file, line);) {
    if (line.starts_with("model name")) return std::string(text::trim(text::split(line, ':').back()));
  }
  return "CPU";
}

int threads_of(const Hardware& hardware) { return hardware.threads.value_or(available_cores()); }

constexpr std::uint64_t kManySamples = 1'000'000;

std::size_t memory_of(const BenchRequest& request, const BenchDevice& device) {
  return device.gpu ? usable_gpu_memory(cuda::free_memory(*device.gpu))
                    : request.hardware.memory.value_or(available_memory() / 20 * 19);
}

void require_room(std::size_t bytes, std::size_t memory) {
  if (bytes <= memory) return;
  throw bad_input("a sample needs at least {}, and {} are available", text::byte_size(static_cast<double>(bytes)),
                  text::byte_size(static_cast<double>(memory)));
}

/// In other dimensions they take about as long as those in three.
std::vector<int> default_sizes(const Study& study) {
  const int dimension = study.model->dimension;
  if (study.bar_length)
    return dimension < 3    ? std::vector{16, 64, 256}
           : dimension == 3 ? std::vector{4, 8, 16, 32}
                            : std::vector{3, 4, 6, 8};
  if (dimension == 1) return {1000, 10'000, 100'000};
  if (dimension == 2) return {32, 64, 128, 256, 512};
  return dimension == 3 ? std::vector{12, 20, 40, 60, 120} : std::vector{6, 8, 12, 16, 20};
}

/// The rows of one solver on one device.
class SolverBench {
 public:
  SolverBench(const BenchRequest& request, const BenchDevice& device, Solver solver, const std::function<bool()>& stop)
      : request_(request), device_(device), solver_(solver), stop_(stop) {}

  BenchRow row(int size, double seconds) {
    BenchRow row{.device = device_, .engine = engine_at(size)};
    if (!fault_.empty()) {
      row.skipped = fault_;
      return row;
    }
    try {
      measure(row, seconds);
    } catch (const std::invalid_argument& refusal) {
      row.skipped = refusal.what();
    } catch (const std::bad_alloc&) {
      row.skipped = "the memory ran out";
    } catch (const cuda::OutOfMemory& error) {
      row.skipped = error.what();
    } catch (const std::runtime_error& error) {
      row.skipped = fault_ = error.what();
    }
    return row;
  }

 private:
  [[nodiscard]] EngineSpec engine_at(int size) const {
    EngineSpec engine = engine_for(request_.study, {size});
    engine.solver = solver_;
    engine.gpu = device_.gpu;
    return engine;
  }

  /// It takes a moment on any device, and has several rows for each state.
  [[nodiscard]] int first_size() const {
    constexpr int kSmallest = 6, kRowsForEachState = 8;
    int size = kSmallest;
    const auto rows = [&] { return std::pow(size, request_.study.model->dimension); };
    while (rows() < kRowsForEachState * engine_at(size).states ||
           cpu::is_tiny(static_cast<int>(rows()), 2 * engine_at(size).states))
      ++size;
    return size;
  }

  [[nodiscard]] std::size_t memory() const { return memory_of(request_, device_); }

  static void require_time(double needed, double seconds) {
    if (needed <= seconds) return;
    throw bad_input("it would take about {}; raise {}", text::duration(needed), setting("seconds"));
  }

  /// The device's seconds for a sample.
  [[nodiscard]] double predicted(int size) const { return costs_.predicted(engine_at(size)); }

  /// Times ever larger lattices briefly, until this size can be predicted or the next step would take too long.
  void approach(int size, double seconds) {
    constexpr double kLargestStep = 20;  // in cost; over it the nominal costs are good to a factor of about two
    if (!largest_timed_) {
      BenchRow first{.engine = engine_at(std::min(size, first_size()))};
      plan(first);
      time(first, seconds / 100, seconds);
    }
    for (int known = *largest_timed_; known < size;) {
      const double most = kLargestStep * nominal_cost(engine_at(known));
      // Each cost of a declared model takes a sample, so those sizes go up by a quarter at a time.
      const auto after = [&](int own) {
        return std::min(size, own + (request_.study.model->is_built_in() ? 1 : 1 + own / 4));
      };
      known = after(known);
      while (known < size && nominal_cost(engine_at(after(known))) <= most) known = after(known);
      if (known == size) return;
      BenchRow step{.engine = engine_at(known)};
      if (predicted(known) * (device_.gpu ? kWorkersPerGpu : threads_of(request_.hardware)) > seconds / 10) return;
      plan(step);
      shrink_batch(step, seconds / 10);
      time(step, seconds / 100, seconds);
    }
  }

  /// As a long run would.
  void plan(BenchRow& row) const {
    const int size = row.engine.size;
    require_room(bytes_within(row.engine, memory()), memory());
    const std::map<int, std::uint64_t> samples{{size, kManySamples}};
    const std::string label = "L";
    const int workers = device_.gpu ? kWorkersPerGpu : threads_of(request_.hardware);
    const SizePlan own = device_.gpu
                             ? batch_on_gpu(row.engine, memory(), kManySamples)
                             : *SizePlanner(solver_, request_.study, samples, label).on_cpu(size, workers, memory());
    row.engine = own.engine;
    row.engines = workers / own.share;
  }

  /// A GPU's batch is cut so that it fits the time.
  void shrink_batch(BenchRow& row, double seconds) const {
    const double fitting = seconds / (predicted(row.engine.size) * row.engines);
    row.engine.slots = static_cast<int>(std::clamp<double>(fitting, 1, row.engine.slots));
  }

  void time(BenchRow& row, double seconds, double row_seconds) {
    row.rate = measure_rate(request_.study,
                            {row.engine, row.engines, request_.disorder, seconds, kRowOverrun * row_seconds, stop_});
    if (row.rate.states == 0)
      throw bad_input("no state was found in {}; raise {}", text::duration(kRowOverrun * row_seconds),
                      setting("seconds"));
    costs_.add(row.engine, row.engine.states / row.rate.per_second);
    largest_timed_ = std::max(largest_timed_.value_or(0), row.engine.size);
  }

  void check(const EngineSpec& engine) {
    if (checked_.insert(size_of_check(engine)).second) require_agreement(engine);
  }

  void measure(BenchRow& row, double seconds) {
    const int size = row.engine.size;
    if (const auto cause = device_.gpu ? why_not_on_gpu(row.engine) : std::nullopt) throw BadInput(*cause);
    if (device_.gpu && checked_.empty()) {
      const auto missing = solver_ == Solver::filter ? cuda::why_no_filter_libraries(*device_.gpu) : std::nullopt;
      if (missing) throw failure("{}", *missing);
      check(engine_at(std::min(size, first_size())));
    }
    require_room(bytes_within(row.engine, 0),
                 memory());  // a lower bound, since laying out a large factor takes seconds
    approach(size, seconds);
    require_time(predicted(size), seconds);
    plan(row);
    require_time(predicted(size) * row.engines, seconds);
    if (device_.gpu) check(row.engine);
    shrink_batch(row, seconds);
    row.memory = row.engines * engine_bytes(row.engine);
    time(row, seconds, seconds);
    if (row.engine.model->is_papers()) row.paper_seconds = paper_seconds();
  }

  /// Its samples at each of 17 disorders are those of examples/paper.toml.
  [[nodiscard]] double paper_seconds() const {
    double seconds = 0;
    int size = 10;
    for (const int samples : {5138, 5079, 5168, 5042, 5027, 5032, 5028, 5083, 5024, 4331, 3103})
      seconds += 17.0 * samples * predicted(size += 10);
    return seconds;
  }

  const BenchRequest& request_;
  const BenchDevice& device_;
  Solver solver_;
  const std::function<bool()>& stop_;
  Costs costs_{request_.study};
  std::optional<int> largest_timed_;
  std::set<int> checked_;  ///< the sizes at which the GPU has agreed with the CPU
  std::string fault_;      ///< that rules out every size
};

BenchRow row_of_bars(const BenchRequest& request, const BenchDevice& device, int size, double seconds,
                     const std::function<bool()>& stop) {
  BenchRow row{device, engine_for(request.study, {size, SampleKind::bar}), threads_of(request.hardware)};
  row.engine.gpu = device.gpu;
  try {
    if (const auto cause = device.gpu ? why_not_on_gpu(row.engine) : std::nullopt) throw BadInput(*cause);
    const std::size_t memory = memory_of(request, device);
    require_room(engine_bytes(row.engine), memory);
    if (device.gpu) {
      require_agreement(row.engine);
      const SizePlan plan = batch_on_gpu(row.engine, memory, kManySamples);
      std::tie(row.engine, row.engines) = std::pair(plan.engine, kWorkersPerGpu / plan.share);
    }
    row.engines = static_cast<int>(std::min<std::size_t>(row.engines, memory / engine_bytes(row.engine)));
    row.memory = row.engines * engine_bytes(row.engine);
    row.rate =
        measure_rate(request.study, {row.engine, row.engines, request.disorder, seconds, kRowOverrun * seconds, stop});
    if (row.rate.states == 0)
      throw bad_input("the bars had hardly begun after {}; raise {}", text::duration(kRowOverrun * seconds),
                      setting("seconds"));
  } catch (const std::invalid_argument& refusal) {
    row.skipped = refusal.what();
  } catch (const std::runtime_error& error) {
    row.skipped = error.what();
  }
  return row;
}

std::vector<Solver> solvers_of(const BenchRequest& request) {
  if (request.study.bar_length) return {Solver::direct};
  const std::map<int, std::uint64_t> none;
  const std::string label = "L";
  const SizePlanner planner(request.hardware.solver, request.study, none, label);
  std::vector solvers{Solver::direct, Solver::filter};
  std::erase_if(solvers, [&](Solver solver) { return !planner.allows(solver); });
  return solvers;
}

}  // namespace

std::vector<BenchDevice> bench_devices(const BenchRequest& request, const Notify& notify) {
  solvers_of(request);  // refuses a solver that the model cannot have
  std::vector<BenchDevice> devices;
  for (const cuda::Gpu& gpu : choose_gpus(request.hardware.device, notify)) {
    devices.push_back({fmt::format("cuda:{}", gpu.number),
                       fmt::format("{}, {}", gpu.name, text::byte_size(static_cast<double>(gpu.memory))), gpu});
  }
  if (!request.hardware.device.starts_with("cuda")) {
    const int threads = threads_of(request.hardware);
    devices.push_back({"cpu", fmt::format("{}, {} thread{}", processor_name(), threads, threads > 1 ? "s" : ""), {}});
  }
  return devices;
}

bool benchmark(const BenchRequest& request, const std::vector<BenchDevice>& devices, const std::function<bool()>& stop,
               const std::function<void(const BenchRow&)>& done) {
  // Ten seconds hold several samples up to L = 60. The minute that is left of five is for the work that cannot be cut.
  constexpr double kRowSeconds = 10, kAllSeconds = 240;
  const std::vector<int> sizes = request.sizes.empty() ? default_sizes(request.study) : request.sizes;
  const std::vector<Solver> solvers = solvers_of(request);
  auto rows_left = static_cast<double>(devices.size() * solvers.size() * sizes.size());
  const auto start = std::chrono::steady_clock::now();
  const auto time_left = [&] {
    return kAllSeconds - std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
  };
  const auto is_stopped = [&] { return stop && stop(); };
  const std::function<bool()> must_end = [&] { return is_stopped() || (!request.seconds && time_left() <= 0); };
  for (const BenchDevice& device : devices) {
    for (const Solver solver : solvers) {
      SolverBench bench(request, device, solver, must_end);
      for (const int size : sizes) {
        const double seconds = request.seconds.value_or(std::min(kRowSeconds, time_left() / rows_left--));
        const BenchRow row =
            seconds > 0 ? request.study.bar_length ? row_of_bars(request, device, size, seconds, must_end)
                                                   : bench.row(size, seconds)
                        : BenchRow{.device = device,
                                   .engine = {.solver = solver, .size = size, .kind = request.study.main_kind()},
                                   .skipped = fmt::format("the time is up; give {}", setting("seconds"))};
        if (is_stopped()) return false;
        done(row);
      }
    }
  }
  return true;
}

}  // namespace mfss
