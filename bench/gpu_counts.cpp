// What the GPU's direct solver does for a state, by count, and the rate by the model of cuda/README.md.
//
//     bench_gpu-counts [--json FILE] [--execute-up-to L] [--states K] [--kernels] L...
//
// Nothing here runs on a GPU. With --kernels it also prints each kernel's share of the modelled time.
#include <fmt/format.h>

#include <cmath>
#include <fstream>
#include <iostream>
#include <nlohmann/json.hpp>
#include <numeric>

#include "emulator/emulator.hpp"
#include "fit/analysis/fit_output.hpp"
#include "host/cpu/sparse_backend.hpp"
#include "host/model/sample.hpp"
#include "host/solve/ordering.hpp"
#include "host/text/words.hpp"
#include "main.hpp"
#include "replay.hpp"
#include "run/hardware/size_planner.hpp"

namespace mfss::bench {
namespace {

constexpr std::size_t kCardBytes = 40'000'000'000;
constexpr std::size_t kCardMultiprocessors = 108;

/// As many as the emulator, or above L = 60 the CPU, gets through in a few minutes.
int samples_at(int size) { return size <= 20 ? 50 : size <= 40 ? 6 : size <= 60 ? 5 : 1; }

std::vector<std::uint64_t> solves_of(const std::vector<SolvedSample>& samples) {
  std::vector<std::uint64_t> solves(samples.size());
  std::ranges::transform(samples, solves.begin(), [](const SolvedSample& each) { return each.solution.solves; });
  return solves;
}

double mean(const std::vector<std::uint64_t>& values) {
  return std::accumulate(values.begin(), values.end(), 0.0) / static_cast<double>(values.size());
}

std::vector<SolvedSample> on_cpu(int size, int wanted) {
  const auto factor = cpu::make_cubic_factor(size, Precision::single, 1, cpu::usual_compression(size));
  cpu::SparseBackend<double> backend(*factor, size * size * size, direct_shape(size, wanted));
  return solve_samples(backend, backend, samples_at(size));
}

/// Throws unless every kernel did what it had declared, and every state is the CPU's. Gives their largest distance.
double check(const std::vector<SolvedSample>& found, const std::vector<SolvedSample>& expected) {
  for (const auto& [name, record] : emulator::take_kernel_records()) {
    if (!record.is_honest()) throw std::runtime_error(fmt::format("the kernel \"{}\" did more than it declared", name));
  }
  double largest = 0;
  for (std::size_t i = 0; i < found.size(); ++i) {
    const std::vector<double>& a = found[i].state;
    const std::vector<double>& b = expected[i].state;
    if (a.empty() || b.empty()) continue;
    const double sign = std::copysign(1, std::inner_product(a.begin(), a.end(), b.begin(), 0.0));
    double square = 0;
    for (std::size_t site = 0; site < a.size(); ++site) square += std::pow(a[site] - sign * b[site], 2);
    largest = std::max(largest, std::sqrt(square));
  }
  // Two states differ by their residuals over the distance to the next level, and other states by √2.
  if (!(largest < 1e-3)) throw std::runtime_error(fmt::format("a state differs from the CPU's by {:.1e}", largest));
  return largest;
}

Json count(const cuda::Gpu& gpu, int size, int wanted, bool executes) {
  const EngineSpec one{.solver = Solver::direct, .size = size, .states = wanted, .gpu = gpu};
  if (engine_bytes(one) > usable_gpu_memory(kCardBytes))
    throw std::invalid_argument(fmt::format("L = {} does not fit in a card of 40 GB", size));
  const int slots = batch_on_gpu(one, usable_gpu_memory(kCardBytes), 1'000'000).engine.slots;
  const std::vector<SolvedSample> expected = on_cpu(size, wanted);
  std::vector<SolvedSample> samples = expected;
  Json distance;
  if (executes) {
    const auto backend = cuda::make_batch_backend(gpu, direct_shape(size, wanted), 2);
    emulator::take_kernel_records();
    samples = solve_samples(*backend, *backend, samples_at(size));
    distance = check(samples, expected);
  }

  // Three batches, so that filling and emptying the slots weigh about as they do between a run's changes of size.
  const int states = (3 * slots + samples_at(size) - 1) / samples_at(size) * samples_at(size);
  emulator::take_kernel_records();
  const cuda::WorkMeter work = replay(gpu, size, slots, samples, states);
  double flops = 0;
  Json shares;
  for (const auto& [name, record] : emulator::take_kernel_records()) {
    flops += name.starts_with("factor") ? record.declared.flops : 0;
    shares[name] = record.seconds / work.seconds;
  }
  return {{"L", size},
          {"solves", mean(solves_of(samples))},
          {"cpu_solves", mean(solves_of(expected))},
          {"fallbacks", std::ranges::count_if(samples, [](const SolvedSample& each) { return each.state.empty(); })},
          {"flops_ratio", flops / states / dissect(size)->flops()},
          {"launches", static_cast<double>(work.launches) / states},
          {"host_waits", static_cast<double>(work.host_waits) / states},
          {"sample_bytes", engine_bytes(one)},
          {"modelled_rate", states / work.seconds},
          {"modelled_rate_at_best", states / work.least_seconds},
          {"executed", executes},
          {"batch", slots},
          {"solves_by_sample", solves_of(samples)},
          {"cpu_solves_by_sample", solves_of(expected)},
          {"distance_from_cpu_states", distance},
          {"shares_of_modelled_time", shares}};
}

void print(const Json& results, bool kernels) {
  std::vector<std::vector<std::string>> rows{{"L", "batch", "solves", "CPU's", "fallbacks", "flops ÷ LDLᵀ's",
                                              "launches", "host waits", "a sample", "modelled samples/s"}};
  std::string notes;
  for (const Json& row : results) {
    const auto number = [&](const char* key) { return fmt::format("{:.4g}", row[key].get<double>()); };
    rows.push_back({number("L"), number("batch"), number("solves"), number("cpu_solves"), number("fallbacks"),
                    number("flops_ratio"), number("launches"), number("host_waits"),
                    text::byte_size(row["sample_bytes"].get<double>()),
                    number("modelled_rate") + " to " + number("modelled_rate_at_best")});
    notes += row["executed"] == true
                 ? fmt::format(
                       "L = {}: the kernels solved {} samples in the emulator; their states are within {:.0e} "
                       "of the CPU's.\n",
                       number("L"), row["solves_by_sample"].size(), row["distance_from_cpu_states"].get<double>())
                 : fmt::format("L = {}: the launches were recorded but not run; solves and fallbacks are the CPU's.\n",
                               number("L"));
    for (const auto& [name, share] : row["shares_of_modelled_time"].items())
      notes += kernels ? fmt::format("  {:5.1f}%  {}\n", 100 * share.get<double>(), name) : "";
  }
  fmt::print("By count, for a card of 40 GB. Nothing ran on a GPU. Launches and waits are for one sample.\n{}{}",
             text::align(rows), notes);
}

void run(const std::vector<std::string>& arguments) {
  std::map<std::string, std::string> options{{"--json", ""}, {"--execute-up-to", "60"}, {"--states", "1"}};
  std::vector<int> sizes;
  bool kernels = false;
  for (std::size_t i = 0; i < arguments.size(); ++i) {
    if (arguments[i] == "--kernels") {
      kernels = true;
    } else if (options.contains(arguments[i]) && i + 1 < arguments.size()) {
      options[arguments[i]] = arguments[i + 1];
      ++i;
    } else if (arguments[i].find_first_not_of("0123456789") == std::string::npos) {
      sizes.push_back(checked_size("L", std::stoll(arguments[i])));
    } else {
      throw std::invalid_argument("usage: gpu-counts [--json FILE] [--execute-up-to L] [--states K] [--kernels] L...");
    }
  }
  std::ofstream file;
  if (!options["--json"].empty()) file.open(options["--json"]);
  if (!file) throw std::runtime_error("cannot write " + options["--json"]);
  emulator::settings().memory = kCardBytes;
  emulator::settings().multiprocessors = kCardMultiprocessors;
  const cuda::Gpu gpu = cuda::survey().gpus.at(0);
  Json results = Json::array();
  for (const int size : sizes.empty() ? std::vector{20, 40, 60, 120} : sizes) {
    std::cerr << "L = " << size << "\n";
    results.push_back(count(gpu, size, std::stoi(options["--states"]), size <= std::stoi(options["--execute-up-to"])));
  }
  print(results, kernels);
  if (file.is_open() && !(file << dump(results) << std::flush))
    throw std::runtime_error("cannot write " + options["--json"]);
}

}  // namespace
}  // namespace mfss::bench

int main(int argc, char** argv) { return mfss::bench::main_of(mfss::bench::run, argc, argv); }
