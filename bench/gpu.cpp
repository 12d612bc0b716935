// The GPU's site updates a second and states an hour, beside cuSPARSE and the CPU; and the direct solver's rate
// beside its modelled one and beside cuDSS.
//
//     bench_gpu [--device cuda:N] [--json FILE] [--seconds S] [L...]
//
// The GPU's rates are those of `mfss bench`, with S seconds for each (default: 8), so a row that does not fit them is
// skipped. The CPU's figures are the forecast of `mfss run --dry-run` for all its cores. Each size is printed, and the
// JSON written again, as soon as it is done.
#include <fmt/format.h>

#include <algorithm>
#include <chrono>
#include <fstream>
#include <iostream>
#include <nlohmann/json.hpp>

#include "cuda/chebyshev.hpp"
#include "cuda/gpu.hpp"
#include "cuda/residual.hpp"
#include "cudss_peer.hpp"
#include "fit/analysis/fit_output.hpp"
#include "host/model/sample.hpp"
#include "main.hpp"
#include "run/jobs/benchmark.hpp"
#include "run/jobs/forecast.hpp"
#include "run/jobs/options.hpp"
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
  cuda::CusparseMatrix matrix(sample(size), stream);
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

/// As `mfss run --dry-run` finds it, on all cores. 0 if the lattice does not fit.
double cpu_states_per_hour(int size) {
  constexpr std::uint64_t kSamples = 1'000'000;
  Campaign campaign;
  campaign.samples[{size, kDisorder}] = kSamples;
  try {
    return 3600 * kSamples / forecast(campaign, {.hardware = {.device = "cpu"}}).sizes.at(0).seconds;
  } catch (const std::invalid_argument&) {
    return 0;
  }
}

/// One of a run's workers by itself. The model is applied to the very launches that are timed.
Json direct_rates(const BenchRow& row, double seconds) {
  const Rate rate = measure_rate({}, {row.engine, 1, kDisorder, seconds, 2 * seconds, {}});
  const auto states = static_cast<double>(rate.states);
  Json rates{{"L", row.engine.size},
             {"batch", row.engine.slots},
             {"measured_rate", rate.per_second},
             {"modelled_rate", states / rate.modelled.seconds},
             {"modelled_rate_at_best", states / rate.modelled.least_seconds}};
  fmt::print(
      "  direct, fed by one thread with a batch of {}: {:.3g} states/s; modelled for an A100: {:.3g} to {:.3g}\n",
      row.engine.slots, rate.per_second, states / rate.modelled.seconds, states / rate.modelled.least_seconds);
#ifdef MFSS_WITH_CUDSS
  const PeerResult peer = time_cudss(*row.engine.gpu, row.engine.size, kDisorder, row.engine.slots, seconds);
  if (peer.states_per_second > 0) {
    rates.update({{"cudss_rate", peer.states_per_second},
                  {"cudss_settings", peer.settings},
                  {"cudss_residual", peer.worst_residual}});
    fmt::print("  cuDSS with {}: {:.3g} states/s, residual {:.1e}; ours is {:.3g} times as fast\n", peer.settings,
               peer.states_per_second, peer.worst_residual, rate.per_second / peer.states_per_second);
  }
#endif
  return rates;
}

/// `cusparse` is 0 without the filter's libraries.
void add_size(const BenchRequest& request, const BenchDevice& device, double cusparse, Json& json) {
  const cuda::Gpu& gpu = *device.gpu;
  const int size = request.sizes.at(0);
  const std::size_t steps = 16 * static_cast<std::size_t>(size);
  const double on_cpu = cpu_states_per_hour(size);
  fmt::print("L = {}\n  the CPU: {:.0f} states/h\n", size, on_cpu);
  const bool filter_fits = cuda::filter_bytes({.size = size}, cuda::filter_slots(gpu, size)) < cuda::free_memory(gpu);
  const double updates = cusparse > 0 && filter_fits ? kernel_rate(gpu, size, steps) : 0;
  const double share = updates * cuda::bytes_per_update(cuda::choose_kernel(gpu, size), size, steps) /
                       json["bytes_per_second"].get<double>();
  if (updates > 0) {
    fmt::print("  the filter's kernel: {:.3g}e9 site updates/s, {:.3g} times cuSPARSE's, at {:.0f}% of the bandwidth\n",
               updates / 1e9, updates / cusparse, 100 * share);
  }
  benchmark(request, {device}, {}, [&](const BenchRow& row) {
    const std::string& solver = solver_names()[static_cast<int>(row.engine.solver)];
    const double on_gpu = 3600 * row.rate.per_second;
    json["results"].push_back({{"L", size},
                               {"updates_per_second", updates},
                               {"share_of_bandwidth", share},
                               {"solver", solver},
                               {"states_per_hour", on_gpu},
                               {"cpu_states_per_hour", on_cpu}});
    if (!row.skipped.empty()) {
      json["results"].back()["skipped"] = row.skipped;
      fmt::print("  {}: skipped: {}\n", solver, row.skipped);
      return;
    }
    fmt::print("  {}: {:.0f} states/h, {:.3g} times the CPU's\n", solver, on_gpu, on_gpu / on_cpu);
    if (row.engine.solver == Solver::direct) json["direct"].push_back(direct_rates(row, *request.seconds));
  });
}

void run(const std::vector<std::string>& arguments) {
  constexpr double kAllSeconds = 240;  // as for `mfss bench`, unless the user gives the time
  std::map<std::string, std::string> options{{"--device", "cuda"}, {"--json", "bench-gpu.json"}, {"--seconds", ""}};
  std::vector<int> sizes;
  for (std::size_t i = 0; i < arguments.size(); ++i) {
    if (options.contains(arguments[i]) && i + 1 < arguments.size()) {
      options[arguments[i]] = arguments[i + 1];
      ++i;
    } else if (!arguments[i].empty() && arguments[i].find_first_not_of("0123456789") == std::string::npos) {
      sizes.push_back(checked_size("L", std::stoll(arguments[i])));
    } else {
      throw std::invalid_argument("usage: gpu [--device cuda:N] [--json FILE] [--seconds S] [L...]");
    }
  }
  text::Settings settings;
  if (!options["--seconds"].empty()) settings.set("seconds", options["--seconds"]);
  const double seconds = parse_time(settings, "seconds").value_or(8);
  BenchRequest request{.hardware = {.device = options["--device"]}, .seconds = seconds};
  const BenchDevice device = bench_devices(request, {}).at(0);
  if (!device.gpu) throw std::invalid_argument("this needs a GPU; `mfss bench` also times the CPU");
  std::setvbuf(stdout, nullptr, _IOLBF, 0);
  const auto start = std::chrono::steady_clock::now();
  const double bytes_per_second = bandwidth(*device.gpu);
  const std::optional<std::string> missing = cuda::why_no_filter_libraries(*device.gpu);
  const double cusparse = missing ? 0 : cusparse_rate(*device.gpu);
  fmt::print("{}: copies {:.0f} GB/s; {}\n", device.gpu->name, bytes_per_second / 1e9,
             missing.value_or(fmt::format("cuSPARSE makes {:.3g}e9 site updates/s", cusparse / 1e9)));
#ifndef MFSS_WITH_CUDSS
  fmt::print("For cuDSS's figures, install it as docs/performance.md says.\n");
#endif
  Json json{
      {"gpu", device.gpu->name}, {"bytes_per_second", bytes_per_second}, {"cusparse_updates_per_second", cusparse}};
  for (const int size : sizes.empty() ? std::vector{20, 30, 40, 60, 80, 100, 120} : sizes) {
    if (!settings.has("seconds") &&
        std::chrono::steady_clock::now() - start > std::chrono::duration<double>(kAllSeconds)) {
      fmt::print("L = {}: skipped: the time is up; give --seconds\n", size);
      continue;
    }
    request.sizes = {size};
    add_size(request, device, cusparse, json);
    if (!(std::ofstream(options["--json"]) << dump(json) << std::flush))
      throw std::runtime_error("cannot write " + options["--json"]);
  }
}

}  // namespace
}  // namespace mfss::bench

int main(int argc, char** argv) { return mfss::bench::main_of(mfss::bench::run, argc, argv); }
