// The GPU's site updates a second and states an hour, beside cuSPARSE and the CPU; and the direct solver's rate
// beside its modelled one and beside cuDSS.
//
//     bench_gpu [--device cuda:N] [--json FILE] [L...]
//
// The GPU solves a whole batch at each size, which at L = 120 takes the filter many minutes. The CPU's figures are the
// forecast of `mfss run --dry-run` for all its cores.
#include <fmt/format.h>

#include <algorithm>
#include <fstream>
#include <iostream>
#include <nlohmann/json.hpp>

#include "analysis/fit_output.hpp"
#include "campaign/hardware/devices.hpp"
#include "campaign/hardware/size_planner.hpp"
#include "campaign/run/forecast.hpp"
#include "cuda/chebyshev.hpp"
#include "cuda/sparse.hpp"
#include "cuda/work.hpp"
#include "cudss_peer.hpp"
#include "host/model/sample.hpp"
#include "host/text/words.hpp"
#include "main.hpp"
#include "stopwatch.hpp"

namespace mfss::bench {
namespace {

constexpr double kDisorder = 16.5;

Hamiltonian sample(int size) { return {size, draw_potential({1, Distribution::box, size, kDisorder, 0})}; }

/// Calls a second, after one to warm up.
template <typename Action>
double rate_of(Action action) {
  action();
  double seconds = 0;
  int calls = 0;
  for (; seconds < 0.5; ++calls) seconds += seconds_of(action);
  return calls / seconds;
}

/// Bytes read and written a second by a copy that is far larger than the cache.
double bandwidth(const cuda::Gpu& gpu) {
  const std::size_t bytes = std::min<std::size_t>(cuda::free_memory(gpu) / 32, 1U << 30U);
  const cuda::Stream stream(gpu.number);
  const cuda::DeviceMemory memory(2 * bytes);
  return 2 * static_cast<double>(bytes) * rate_of([&] {
           stream.copy(memory.as<char>(), memory.as<char>() + bytes, bytes, cudaMemcpyDeviceToDevice);
           stream.wait();
         });
}

double kernel_rate(const cuda::Gpu& gpu, int size, std::size_t steps) {
  const int slots = cuda::filter_slots(gpu, size);
  const auto backend = cuda::make_filter_backend(gpu, {.size = size}, slots, cuda::choose_kernel(gpu, size));
  const Hamiltonian hamiltonian = sample(size);
  const std::vector scales(steps, 2 / 15.0);
  const auto run = [&](auto request) {
    std::vector batch(slots, request);
    for (int slot = 0; slot < slots; ++slot) batch[slot].slot = slot;
    backend->run(std::span(batch));
  };
  run(request::Load{0, hamiltonian.potential});
  run(request::Start{});
  return static_cast<double>(steps * slots * site_count(size)) * rate_of([&] { run(request::Advance{0, scales}); });
}

/// cuSPARSE at its best: the rate for one lattice large enough to fill the device. A batch of small ones as one
/// block-diagonal matrix has the same entries a row.
double cusparse_rate(const cuda::Gpu& gpu) {
  constexpr int kSteps = 16;
  const int size = gpu.multiprocessors > 1 ? 160 : 16;
  const cuda::Stream stream(gpu.number);
  cuda::SparseHamiltonian matrix(sample(size), stream);
  const std::size_t sites = site_count(size);
  cuda::DeviceMemory memory;
  memory.filled_with(std::vector(2 * sites, 1.0), stream);
  return static_cast<double>(kSteps * sites) * rate_of([&] {
           for (int step = 0; step < kSteps; ++step) {
             matrix.multiply(2 / 15.0, memory.as<double>() + step % 2 * sites, -1,
                             memory.as<double>() + (1 - step % 2) * sites);
           }
           stream.wait();
         });
}

/// As `mfss run --dry-run` finds it, on all of the device.
double states_per_hour(int size, const std::string& device, Solver solver, double longest_trial) {
  constexpr std::uint64_t kSamples = 1'000'000;
  Campaign campaign;
  campaign.samples[{size, kDisorder}] = kSamples;
  return 3600 * kSamples /
         forecast(campaign, {.hardware = {.device = device, .solver = solver}}, longest_trial).sizes.at(0).seconds;
}

/// So many samples, with their moments.
class Samples final : public ProblemStream {
 public:
  Samples(Engine& engine, int size, int count) : engine_(engine), plan_(size, default_q()), left_(count) {}

  std::optional<Problem> next() override {
    if (left_ == 0) return std::nullopt;
    return Problem{{plan_.size, draw_potential({1, Distribution::box, plan_.size, kDisorder, --left_})}};
  }

  void finished(std::span<const Solution> solutions) override {
    std::vector<int> slots;
    for (const Solution& solution : solutions) {
      if (solution.converged) slots.push_back(solution.slot);
    }
    engine_.states().moments(slots, plan_);
    found += static_cast<double>(slots.size());
  }

  double found = 0;

 private:
  Engine& engine_;
  MomentPlan plan_;
  std::uint64_t left_;
};

/// One of a run's workers by itself, for three batches. The model is applied to the very launches that are timed.
Json direct_rates(const cuda::Gpu& gpu, int size) {
  const EngineSpec spec = batch_on_gpu({.solver = Solver::direct, .size = size, .gpu = gpu},
                                       usable_gpu_memory(cuda::free_memory(gpu)), 1'000'000)
                              .engine;
  std::unique_ptr<Engine> engine = make_engine(spec);
  Samples warm_up(*engine, size, 1);
  engine->solve(warm_up);
  Samples samples(*engine, size, 3 * spec.slots);
  cuda::work_meter() = {};
  const double seconds = seconds_of([&] { engine->solve(samples); });
  Json rates{{"L", size},
             {"batch", spec.slots},
             {"measured_rate", samples.found / seconds},
             {"modelled_rate", samples.found / cuda::work_meter().seconds}};
  engine.reset();
#ifdef MFSS_WITH_CUDSS
  if (const PeerResult peer = time_cudss(gpu, size, kDisorder, spec.slots); peer.states_per_second > 0) {
    rates.update({{"cudss_rate", peer.states_per_second},
                  {"cudss_settings", peer.settings},
                  {"cudss_residual", peer.worst_residual}});
  }
#endif
  return rates;
}

std::string direct_table(const Json& results) {
  std::vector<std::vector<std::string>> rows{
      {"L", "batch", "states/s", "modelled for an A100", "cuDSS's", "× cuDSS", "its residual", "its best settings"}};
  for (const Json& own : results) {
    const auto rounded = [](double value) { return fmt::format("{:.3g}", value); };
    rows.push_back(
        {own["L"].dump(), own["batch"].dump(), rounded(own["measured_rate"]), rounded(own["modelled_rate"])});
    if (!own.contains("cudss_rate")) continue;
    rows.back().insert(
        rows.back().end(),
        {rounded(own["cudss_rate"]), rounded(own["measured_rate"].get<double>() / own["cudss_rate"].get<double>()),
         rounded(own["cudss_residual"]), own["cudss_settings"]});
  }
  std::string table = "\nThe direct solver, fed by one thread\n" + text::align(rows);
#ifndef MFSS_WITH_CUDSS
  table += "For cuDSS's figures, install it as docs/performance.md says.\n";
#endif
  return table;
}

void run(const std::vector<std::string>& arguments) {
  std::map<std::string, std::string> options{{"--device", "cuda"}, {"--json", "bench-gpu.json"}};
  std::vector<int> sizes;
  for (std::size_t i = 0; i < arguments.size(); ++i) {
    if (options.contains(arguments[i])) {
      options[arguments[i]] = arguments.at(i + 1);
      ++i;
    } else {
      sizes.push_back(checked_size("L", std::stoi(arguments[i])));
    }
  }
  const cuda::Gpu gpu = choose_gpus(options["--device"], {}).at(0);
  const double bytes_per_second = bandwidth(gpu);
  const double cusparse = cusparse_rate(gpu);
  Json json{{"gpu", gpu.name}, {"bytes_per_second", bytes_per_second}, {"cusparse_updates_per_second", cusparse}};
  std::vector<std::vector<std::string>> rows{
      {"L", "1e9 updates/s", "× cuSPARSE", "share of bandwidth", "solver", "states/h", "CPU's states/h", "× CPU"}};
  for (const int size : sizes.empty() ? std::vector{20, 30, 40, 60, 80, 100, 120} : sizes) {
    const std::size_t steps = 16 * static_cast<std::size_t>(size);
    const double updates = kernel_rate(gpu, size, steps);
    const double share =
        updates * cuda::bytes_per_update(cuda::choose_kernel(gpu, size), size, steps) / bytes_per_second;
    const double on_cpu = states_per_hour(size, "cpu", Solver::automatic, 2);
    for (std::size_t solver = 1; solver < solver_names().size(); ++solver) {
      double on_gpu = 0;  // if it does not fit
      try {
        on_gpu = states_per_hour(size, fmt::format("cuda:{}", gpu.number), static_cast<Solver>(solver), 1e9);
      } catch (const std::invalid_argument& refusal) {
        std::cerr << refusal.what() << "\n";
      }
      if (on_gpu > 0 && static_cast<Solver>(solver) == Solver::direct)
        json["direct"].push_back(direct_rates(gpu, size));
      json["results"].push_back({{"L", size},
                                 {"updates_per_second", updates},
                                 {"share_of_bandwidth", share},
                                 {"solver", solver_names()[solver]},
                                 {"states_per_hour", on_gpu},
                                 {"cpu_states_per_hour", on_cpu}});
      rows.push_back({std::to_string(size), fmt::format("{:.3g}", updates / 1e9),
                      fmt::format("{:.3g}", updates / cusparse), fmt::format("{:.0f}%", 100 * share),
                      solver_names()[solver], fmt::format("{:.0f}", on_gpu), fmt::format("{:.0f}", on_cpu),
                      fmt::format("{:.3g}", on_gpu / on_cpu)});
    }
  }
  fmt::print("{}: copies {:.0f} GB/s; cuSPARSE makes {:.3g}e9 site updates/s\n{}", gpu.name, bytes_per_second / 1e9,
             cusparse / 1e9, text::align(rows) + direct_table(json["direct"]));
  if (!(std::ofstream(options["--json"]) << dump(json) << std::flush))
    throw std::runtime_error("cannot write " + options["--json"]);
}

}  // namespace
}  // namespace mfss::bench

int main(int argc, char** argv) { return mfss::bench::main_of(mfss::bench::run, argc, argv); }
