// The commands that try the hardware: devices and bench.
#include <fmt/format.h>

#include <algorithm>
#include <nlohmann/json.hpp>

#include "command.hpp"
#include "cuda/gpu.hpp"
#include "fit/analysis/fit_output.hpp"
#include "host/text/words.hpp"
#include "run/campaign/campaign.hpp"
#include "run/campaign/declared_checks.hpp"
#include "run/hardware/device_check.hpp"
#include "run/hardware/records.hpp"
#include "run/hardware/resources.hpp"
#include "run/jobs/benchmark.hpp"

namespace mfss::cli {
namespace {

/// One result for each kind of check: its first failure, or else its largest deviation.
std::vector<Comparison> worst_of_each(const std::vector<Comparison>& all) {
  std::vector<Comparison> worst;
  for (const Comparison& each : all) {
    const auto known = std::ranges::find(worst, each.name, &Comparison::name);
    if (known == worst.end()) {
      worst.push_back(each);
    } else if (known->passed() && !(each.deviation <= known->deviation)) {
      *known = each;
    }
  }
  return worst;
}

/// Adds the solver's checks and its verdict to the GPU's entry, and gives them as text. A missing library is no fault.
/// Without a solver it is for the bars.
std::string report_on(const cuda::Gpu& gpu, std::optional<Solver> solver, Json& entry) {
  std::vector<std::vector<std::string>> rows;
  std::optional<std::string> why_not;
  try {
    if (solver == Solver::filter) why_not = cuda::why_no_filter_libraries(gpu);
    for (const Comparison& result : why_not
                                        ? std::vector<Comparison>()
                                        : worst_of_each(solver ? check_solver(gpu, *solver) : check_all_bars(gpu))) {
      rows.push_back({result.name, result.passed() ? "agrees" : "FAILS",
                      fmt::format("{:.1e} at L = {}", result.deviation, result.size)});
      entry["checks"].push_back(
          {{"name", result.name}, {"L", result.size}, {"deviation", result.deviation}, {"passed", result.passed()}});
      if (result.passed()) continue;
      entry["passed"] = false;
      why_not = "it disagrees with the CPU";
    }
  } catch (const std::runtime_error& error) {  // the other solver and the other GPUs may still work
    why_not = error.what();
    entry.update({{"passed", false}, {"error", error.what()}});
  }
  const std::string name = solver ? solver_names()[static_cast<int>(*solver)] : "bars";
  entry["solvers"][name] = {{"usable", !why_not}, {"why_not", why_not ? Json(*why_not) : Json()}};
  return fmt::format("  The {} {}\n{}", solver ? name + " solver" : "transfer matrix",
                     why_not ? "cannot be used, since " + *why_not : "can be used", text::align(rows, "    "));
}

Status execute_devices(const Operands& /*operands*/, const text::Settings& settings) {
  const cuda::Survey survey = cuda::survey();
  Json json{{"cpu", {{"cores", available_cores()}, {"memory_bytes", available_memory()}}}, {"gpus", Json::array()}};
  std::string report = fmt::format("CPU: {} cores, {} available\n", available_cores(),
                                   text::byte_size(static_cast<double>(available_memory())));
  if (survey.gpus.empty()) {
    json["why_no_gpu"] = survey.why_none;
    report += fmt::format("No GPU: {}\n", survey.why_none);
  }
  bool all_passed = !survey.unusable;
  json["unusable_gpu"] = survey.unusable;
  for (const cuda::Gpu& gpu : survey.gpus) {
    Json entry{{"number", gpu.number}, {"name", gpu.name}, {"memory_bytes", gpu.memory}, {"passed", true}};
    entry["uuid"] = gpu.uuid;
    report += fmt::format("GPU {}: {}, compute capability {}.{}, {} multiprocessors, {}\n", gpu.number, gpu.name,
                          gpu.major, gpu.minor, gpu.multiprocessors, text::byte_size(static_cast<double>(gpu.memory)));
    for (const Solver solver : {Solver::direct, Solver::filter}) report += report_on(gpu, solver, entry);
    report += report_on(gpu, std::nullopt, entry);
    all_passed = all_passed && entry["passed"] == true;
    json["gpus"].push_back(entry);
  }
  print(settings.flag("json") ? dump(json) : report);
  return all_passed ? kDone : kFailed;
}

}  // namespace

Command devices_command() {
  return {.name = "devices",
          .summary = "List the GPUs, and check every kernel on each against the CPU",
          .examples = {"mfss devices"},
          .options = {{json_option()}},
          .run = execute_devices};
}

namespace {

BenchRequest parse_bench_request(const Operands& operands, text::Settings settings) {
  BenchRequest request;  // with braces, GCC 12 frees the study twice if a later member throws
  request.hardware = parse_hardware(settings);
  request.seconds = parse_time(settings, "seconds");
  for (const std::string& operand : operands) {
    const bool is_whole =
        operand.size() < 10 && !operand.empty() && operand.find_first_not_of("0123456789") == std::string::npos;
    if (!is_whole) throw std::invalid_argument(fmt::format("L: {} is not the side of a lattice", text::quote(operand)));
    request.sizes.push_back(checked_size("L", std::stoi(operand)));
  }
  constexpr int kUsualBenchSize = 12;  // round which most fluxes close
  ChosenSample chosen;
  for (const int size : request.sizes.empty() ? std::vector{kUsualBenchSize} : request.sizes) {
    settings.set("size", size);
    chosen = parse_sample(settings, request.disorder);
    chosen.study.states->count = static_cast<int>(settings.integer("states", 1, kMostStates).value_or(1));
    if (!request.sizes.empty())
      require_room_for_states("--states", chosen.study.states->count, size, *chosen.study.model);
  }
  std::tie(request.study, request.disorder) = std::tie(chosen.study, chosen.key.disorder);
  if (settings.flag("bars")) {
    if (settings.has("states")) throw bad_input("{} cannot stand beside {}", setting("states"), setting("bars"));
    request.study.bar_length = kUsualBarLength;
    request.study.states.reset();
    Counts points;
    for (const int size : request.sizes) points[{size, request.disorder, SampleKind::bar}] = 1;
    check_declared(request.study, points);
  }
  return request;
}

bool is_of_bars(const BenchRow& row) { return row.engine.kind == SampleKind::bar; }
std::string solver_of(const BenchRow& row) {
  return is_of_bars(row) ? "bars" : solver_names()[static_cast<int>(row.engine.solver)];
}

/// What the model of a GPU gives for the same launches.
std::array<double, 2> modelled_rates(const BenchRow& row) {
  const auto done = static_cast<double>(row.rate.states);
  return {done / row.rate.modelled.seconds, done / row.rate.modelled.least_seconds};
}

Json json_of(const BenchRow& row) {
  const std::string unit = is_of_bars(row) ? "slices" : "states";
  Json json{{"device", row.device.name},
            {"solver", solver_of(row)},
            {"L", row.engine.size},
            {unit + "_per_second", nullptr},
            {"hardware", row.device.description}};
  if (!row.skipped.empty()) {
    json["skipped"] = row.skipped;
    return json;
  }
  json.update({{unit + "_per_second", row.rate.per_second},
               {unit, row.rate.states},
               {"samples_at_once", row.engines * row.engine.slots},
               {"memory_bytes", row.memory}});
  if (!is_of_bars(row)) json["paper_campaign_seconds"] = row.paper_seconds ? Json(*row.paper_seconds) : Json();
  if (is_of_bars(row) && row.engine.gpu) json["modelled_for_an_a100"] = modelled_rates(row);
  return json;
}

constexpr std::string_view kBenchLine = "{:<8}{:<7}{:>5}{:>12}{:>11}{:>9}{:>10}  {}\n";

std::string line_of(const BenchRow& row) {
  if (!row.skipped.empty())
    return fmt::format("{:<8}{:<7}{:>5}   skipped: {}\n", row.device.name, solver_of(row), row.engine.size,
                       row.skipped);
  return fmt::format(kBenchLine, row.device.name, solver_of(row), row.engine.size,
                     fmt::format("{:.{}f}", row.rate.per_second, row.rate.per_second < 10 ? 3 : 1), row.rate.states,
                     row.engines * row.engine.slots, text::byte_size(static_cast<double>(row.memory)),
                     row.paper_seconds ? text::duration(*row.paper_seconds) : "");
}

Status execute_bench(const Operands& operands, const text::Settings& settings) {
  const BenchRequest request = parse_bench_request(operands, settings);
  const std::vector<BenchDevice> devices = bench_devices(request, note);
  const bool as_json = settings.flag("json");
  const bool of_bars = request.study.bar_length.has_value();
  const bool is_papers = request.study.model->is_papers() && !of_bars;
  const std::function<bool()> stop = catch_stop_signals();
  if (!as_json) {
    print(fmt::format("{}; W = {}\n", describe(request.study), request.disorder));
    for (const BenchDevice& device : devices) print(fmt::format("{}: {}\n", device.name, device.description));
    if (is_papers) {
      print(
          "The paper's campaign has 900,000 states at L = 20 to 120. Its time is scaled from the rows so far, so the\n"
          "largest L gives the best guess.\n");
    }
    print("\n" + fmt::format(kBenchLine, "device", "solver", "L", of_bars ? "slices/s" : "states/s",
                             of_bars ? "slices" : "states", "at once", "memory",
                             is_papers ? "the paper's campaign" : ""));
  }
  bool is_first = true;
  if (as_json) print("[");
  const bool finished = benchmark(request, devices, stop, [&](const BenchRow& row) {
    print(as_json ? (std::exchange(is_first, false) ? "\n " : ",\n ") + json_of(row).dump() : line_of(row));
  });
  if (as_json) print("\n]\n");
  if (!finished) note("stopped early");
  return finished ? kDone : kStopped;
}

}  // namespace

Command bench_command() {
  return {.name = "bench",
          .summary = "Measure the states a second of each device and solver, or the slices of bars",
          .examples = {"mfss bench", "mfss bench 60 120 --device cuda --solver direct --seconds 60",
                       "mfss bench --bars 16 32"},
          .operand = {"L", "[…]", "the sides of the lattices (default, in three dimensions: 12 20 40 60 120)"},
          .options = {{{"seconds", "TIME", "for each row (default: 10, or less so that all end within five minutes)"},
                       {"bars", "", "time bars of these widths (default, in three dimensions: 4 8 16 32)"}},
                      hardware_options(),
                      {symmetry_option(),
                       dimension_option(),
                       model_option(),
                       {"distribution", "D", "of the site energies: box (default), gaussian or cauchy"},
                       {"disorder", "W", "its strength (default: 16.5)"},
                       {"energy", "E", "the states nearest this are taken (default: 0)"},
                       {"states", "N", "of each sample (default: 1)"},
                       {"seed", "S", "the random seed, as in a campaign file (default: 1)"},
                       json_option()}},
          .run = execute_bench};
}

}  // namespace mfss::cli
