#include <fmt/format.h>

#include <algorithm>
#include <nlohmann/json.hpp>

#include "analysis/fit_output.hpp"
#include "campaign/hardware/resources.hpp"
#include "campaign/hardware/solver_check.hpp"
#include "command.hpp"
#include "cuda/libraries.hpp"
#include "host/text/words.hpp"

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
std::string report_on(const cuda::Gpu& gpu, Solver solver, Json& entry) {
  std::vector<std::vector<std::string>> rows;
  std::optional<std::string> why_not;
  try {
    if (solver == Solver::filter) why_not = cuda::why_no_filter_libraries(gpu);
    for (const Comparison& result : why_not ? std::vector<Comparison>() : worst_of_each(check_solver(gpu, solver))) {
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
  const std::string& name = solver_names()[static_cast<int>(solver)];
  entry["solvers"][name] = {{"usable", !why_not}, {"why_not", why_not ? Json(*why_not) : Json()}};
  return fmt::format("  The {} solver {}\n{}", name, why_not ? "cannot be used, since " + *why_not : "can be used",
                     text::align(rows, "    "));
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
  bool all_passed = true;
  for (const cuda::Gpu& gpu : survey.gpus) {
    Json entry{{"number", gpu.number}, {"name", gpu.name}, {"memory_bytes", gpu.memory}, {"passed", true}};
    entry["uuid"] = gpu.uuid;
    report += fmt::format("GPU {}: {}, compute capability {}.{}, {} multiprocessors, {}\n", gpu.number, gpu.name,
                          gpu.major, gpu.minor, gpu.multiprocessors, text::byte_size(static_cast<double>(gpu.memory)));
    for (const Solver solver : {Solver::direct, Solver::filter}) report += report_on(gpu, solver, entry);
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

}  // namespace mfss::cli
