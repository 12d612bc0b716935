#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "analysis/fit_output.hpp"
#include "campaign/file/limits.hpp"
#include "campaign/hardware/samples.hpp"
#include "campaign/run/benchmark.hpp"
#include "command.hpp"
#include "host/text/words.hpp"

namespace mfss::cli {
namespace {

BenchRequest parse_bench_request(const Operands& operands, text::Settings settings) {
  BenchRequest request;  // with braces, GCC 12 frees the model twice if a later member throws
  request.hardware = parse_hardware(settings);
  request.seconds = parse_time(settings, "seconds");
  for (const std::string& operand : operands) {
    const bool is_whole =
        operand.size() < 10 && !operand.empty() && operand.find_first_not_of("0123456789") == std::string::npos;
    if (!is_whole) throw std::invalid_argument(fmt::format("L: {} is not the side of a lattice", text::quote(operand)));
    request.sizes.push_back(checked_size("L", std::stoi(operand)));
  }
  settings.set("size", std::to_string(kMinSize));
  const SampleKey key = parse_sample_key(settings, settings.number("disorder").value_or(request.disorder));
  request.disorder = key.disorder;
  request.model = model_with(key, settings.number("energy").value_or(0),
                             static_cast<int>(settings.integer("states", 1, kMostStates).value_or(1)));
  for (const int size : request.sizes) require_room_for_states("--states", request.model.states, size, key.dimension);
  return request;
}

const std::string& solver_of(const BenchRow& row) { return solver_names()[static_cast<int>(row.engine.solver)]; }

Json json_of(const BenchRow& row) {
  Json json{{"device", row.device.name},
            {"solver", solver_of(row)},
            {"L", row.engine.size},
            {"states_per_second", nullptr},
            {"hardware", row.device.description}};
  if (!row.skipped.empty()) {
    json["skipped"] = row.skipped;
    return json;
  }
  json.update({{"states_per_second", row.rate.per_second},
               {"states", row.rate.states},
               {"samples_at_once", row.engines * row.engine.slots},
               {"memory_bytes", row.memory},
               {"paper_campaign_seconds", row.paper_seconds ? Json(*row.paper_seconds) : Json()}});
  return json;
}

constexpr std::string_view kBenchLine = "{:<8}{:<7}{:>5}{:>11}{:>9}{:>9}{:>10}  {}\n";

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
  const bool is_papers = takes_papers_model(engine_for(request.model, kMinSize));
  const std::function<bool()> stop = catch_stop_signals();
  if (!as_json) {
    print(fmt::format("{}; W = {}\n", describe(request.model), request.disorder));
    for (const BenchDevice& device : devices) print(fmt::format("{}: {}\n", device.name, device.description));
    if (is_papers) {
      print(
          "The paper's campaign has 900,000 states at L = 20 to 120. Its time is scaled from the rows so far, so the\n"
          "largest L gives the best guess.\n");
    }
    print("\n" + fmt::format(kBenchLine, "device", "solver", "L", "states/s", "states", "at once", "memory",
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
          .summary = "Measure the states a second of each device and solver, moments included",
          .examples = {"mfss bench", "mfss bench 60 120 --device cuda --solver direct --seconds 60"},
          .operand = {"L", "[…]", "the sides of the lattices (default, in three dimensions: 12 20 40 60 120)"},
          .options = {{{"seconds", "TIME", "for each row (default: 10, or less so that all end within five minutes)"}},
                      hardware_options(),
                      {symmetry_option(),
                       dimension_option(),
                       {"distribution", "D", "of the site energies: box (default), gaussian or cauchy"},
                       {"disorder", "W", "its strength (default: 16.5)"},
                       {"energy", "E", "the states nearest this are taken (default: 0)"},
                       {"states", "N", "of each sample (default: 1)"},
                       {"seed", "S", "the random seed, as in a campaign file (default: 1)"},
                       json_option()}},
          .run = execute_bench};
}

}  // namespace mfss::cli
