// The commands that fill a store and look into it: run, plan, status, merge and import.
#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "command.hpp"
#include "fit/analysis/fit_output.hpp"
#include "fit/analysis/import.hpp"
#include "host/store/atomic_file.hpp"
#include "host/store/merge.hpp"
#include "run/campaign/campaign.hpp"
#include "run/hardware/resources.hpp"
#include "run/jobs/planning.hpp"
#include "run/jobs/run_output.hpp"
#include "run/jobs/status.hpp"
#include "run/mpi/launch.hpp"

namespace mfss::cli {
namespace {

Status warn_about(const RunSummary& summary) {
  Status status = summary.stopped ? kStopped : kDone;
  for (const SavedFit& saved : summary.fits) {
    if (!saved.fit) {
      note(fmt::format("fit {} failed: {}", saved.name, saved.error));
      status = kFailed;
      continue;
    }
    for (const Warning& warning : saved.fit->warnings)
      note(fmt::format("warning: fit {}: {}", saved.name, warning.text));
    if (!saved.fit->qualifies() && status == kDone) status = kNoStableFit;
  }
  if (summary.stopped) note("stopped early; run the same command again to resume");
  return status;
}

/// Ranks work together if they were given the same campaign, folder and shard.
std::unique_ptr<Ranks> join_ranks(const Campaign& campaign, const RunOptions& options) {
  if (!mpi::available() || mpi::launched_processes() == 0) return nullptr;
  std::vector<cuda::Gpu> gpus;
  try {
    gpus = choose_gpus(options.hardware.device, {});
  } catch (const std::invalid_argument&) {  // NOLINT(bugprone-empty-catch): the run says so, once all ranks can hear it
  }
  return mpi::join(
      fmt::format("{}/{} {}\n{}", options.shard.index, options.shard.count, options.out.string(), campaign.text), gpus);
}

Status execute_run(const Operands& operands, const text::Settings& settings) {
  if (!settings.flag("dry-run")) settings.require("out");
  RunOptions options = parse_run_options(settings);
  options.progress = ProgressDisplay();
  options.notify = note;
  const Campaign campaign = read_campaign(operands[0], {.budgeted = options.budget.has_value()});
  if (settings.flag("dry-run")) {
    const Forecast made = forecast(campaign, options);
    print(settings.flag("json") ? dump(to_json(made)) : to_text(made));
    return kDone;
  }
  const bool own_shard = settings.has("shard");
  options.stop = catch_stop_signals();
  std::unique_ptr<Ranks> ranks = join_ranks(campaign, options);
  const mpi::LaunchedTask task = mpi::launchers_task();
  const bool believes_it_is_alone = task.count > 1 && (!ranks || mpi::world_size() == 1);
  if (believes_it_is_alone && options.budget)
    settings.refuse("budget",
                    "needs tasks that can talk to each other, but the launcher does not match the MPI of mfss");
  if (believes_it_is_alone) ranks.reset();
  options.ranks = ranks.get();
  const RunSummary summary =
      believes_it_is_alone && !own_shard ? mpi::run_as_task(campaign, options, task) : run(campaign, options);
  if (ranks && ranks->rank() != 0) return kDone;  // the leader speaks for all
  const Status status = warn_about(summary);
  print(settings.flag("json") ? dump(to_json(summary)) : to_text(campaign, summary, options.out));
  return status;
}

}  // namespace

Command run_command() {
  return {
      .name = "run",
      .summary = "Compute a campaign's bars and eigenstates into a folder, and fit them",
      .examples = {"mfss run examples/quick.toml --out results/quick",
                   "mfss run examples/quick.toml --out results/budget --budget 10m",
                   "mpirun -n 2 --bind-to none mfss run examples/quick.toml --out results/quick"},
      .operand = {"FILE", "", "the campaign: a TOML file with the model, sizes, disorders and fits"},
      .options = {{{"out", "DIR", "the store: the folder for the samples; running again computes only what it lacks"}},
                  hardware_options(),
                  {{"shard", "K/N", "for job arrays: compute only share K, from 0, of N equal shares"},
                   {"budget", "T",
                    "choose the sample counts that give the best error bars in the time T, summed over cores or GPUs"},
                   {"time-limit", "T", "save and stop after T: seconds, or 30m, 12h, 2d, 1:30:00"},
                   {"dry-run", "", "only print the samples to do, and their time, memory and disk"},
                   json_option()}},
      .run = execute_run};
}

namespace {

Status execute_plan(const Operands& operands, const text::Settings& settings) {
  const std::filesystem::path folder = operands[0];
  const std::filesystem::path out = settings.string("out").value_or(folder / "planned.toml");
  if (!out.has_filename() || std::filesystem::is_directory(out))
    settings.refuse("out", "must name a file, not a folder");
  const auto [plan, campaign] = plan_campaign(folder, settings, catch_stop_signals());
  prepare_folder(std::filesystem::absolute(out).parent_path());
  write_atomically(out, campaign.text);
  warn(plan.warnings);
  Json json = to_json(plan, campaign.study);
  json["file"] = out.string();
  print(settings.flag("json")
            ? dump(json)
            : to_text(plan, campaign.study) + "The campaign is " + out.string() + "; run it in the same store\n");
  return plan.misses ? kNoStableFit : kDone;
}

}  // namespace

Command plan_command() {
  return {.name = "plan",
          .summary = "From a first, small run, write the campaign with the best error bars for its cost",
          .examples = {"mfss plan results/quick --budget 2h", "mfss plan results/quick --target nu=0.05 --size-max 40"},
          .operand = {"DIR", "", "the store of that first run"},
          .options = {plan_options(),
                      {{"out", "FILE", "the new campaign file (default: DIR/planned.toml)"}},
                      hardware_options(),
                      {json_option()}},
          .run = execute_plan};
}

Command status_command() {
  return {
      .name = "status",
      .summary = "Show the samples done and wanted at each L and W",
      .examples = {"mfss status results/quick"},
      .operand = {"DIR", "", "a store, which is the --out of `mfss run`; the run may still be going"},
      .options = {{{"verify", "", "check every byte against the checksums, and not only the headers"}, json_option()}},
      .run = [](const Operands& operands, const text::Settings& settings) {
        const StoreStatus status = status_of(Store(operands[0], settings.flag("verify")));
        warn(status.warnings);
        for (const std::string& message : status.damaged) note(message);
        print(settings.flag("json") ? dump(to_json(status)) : to_text(status));
        return status.damaged.empty() ? kDone : kFailed;
      }};
}

namespace {

Status execute_merge(const Operands& operands, const text::Settings& settings) {
  settings.require("out");
  const std::string out = settings.string("out").value_or("");
  if (out.empty()) settings.refuse("out", "is not the name of a folder");
  const MergeSummary summary = merge({operands.begin(), operands.end()}, out);
  for (const Store::Damage& damage : summary.damaged) note(damage.message + "; its samples are left out");
  print(settings.flag("json")
            ? dump({{"samples", summary.samples},
                    {"duplicates", summary.duplicates},
                    {"files_read", summary.files_read},
                    {"files_written", summary.files_written},
                    {"damaged", summary.damaged.size()}})
            : fmt::format("{} samples are in {}: {} file(s), made from {}; {} duplicate(s) dropped\n", summary.samples,
                          out, summary.files_written, summary.files_read, summary.duplicates));
  return summary.damaged.empty() ? kDone : kFailed;
}

}  // namespace

Command merge_command() {
  return {.name = "merge",
          .summary = "Join stores, counting each sample once, and pack small files into large ones",
          .examples = {"mfss merge shard0 shard1 --out all", "mfss merge results/quick --out results/quick"},
          .operand = {"DIR", "…", "stores of one model; only read, unless one is also the output"},
          .options = {{{"out", "DIR", "the joined store; what it already holds is kept, and packed"}, json_option()}},
          .run = execute_merge};
}

namespace {

Status execute_import(const Operands& operands, const text::Settings& settings) {
  ImportOptions options = parse_import_options(settings);
  options.work = {parse_threads(settings), catch_stop_signals()};
  options.progress = counting(ProgressDisplay());
  const ImportSummary summary = import_files(read_import_list(operands[0]), options);
  warn(summary.warnings);
  for (const std::string& message : summary.refused) note(message);
  if (summary.stopped) note("stopped early; run the same command again to resume");
  print(settings.flag("json") ? dump(to_json(summary)) : to_text(summary, options.out));
  if (summary.stopped) return kStopped;
  return summary.refused.empty() ? kDone : kFailed;
}

}  // namespace

Command import_command() {
  return {.name = "import",
          .summary = "Make a store from many wavefunction files, to fit them like a campaign",
          .examples = {"mfss import list.csv --out results/mine"},
          .operand = {"LIST", "",
                      "a table with the columns file and W, and sample if states share one; paths are relative to it"},
          .options = {import_options(), formats::read_options(), {threads_option(), json_option()}},
          .run = execute_import};
}

}  // namespace mfss::cli
