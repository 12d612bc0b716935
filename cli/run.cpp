#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "campaign/file/budgeted.hpp"
#include "campaign/hardware/devices.hpp"
#include "campaign/present/progress_display.hpp"
#include "campaign/present/run_output.hpp"
#include "command.hpp"
#include "mpi/launch.hpp"
#include "mpi/tasks.hpp"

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
    for (const std::string& warning : saved.fit->warnings)
      note(fmt::format("warning: fit {}: {}", saved.name, warning));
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
  return mpi::join_with(
      fmt::format("{}/{} {}\n{}", options.shard.index, options.shard.count, options.out.string(), campaign.text), gpus);
}

Status execute_run(const Operands& operands, const text::Settings& settings) {
  if (!settings.flag("dry-run")) settings.require("out");
  RunOptions options = parse_run_options(settings);
  options.progress = ProgressDisplay();
  options.notify = note;
  const Campaign campaign = options.budget ? read_budgeted_campaign(operands[0]) : read_campaign(operands[0]);
  if (settings.flag("dry-run")) {
    const Forecast made = forecast(campaign, options);
    print(settings.flag("json") ? dump(to_json(made)) : to_text(made));
    return kDone;
  }
  const bool own_shard = settings.has("shard");
  options.stop = catch_stop_signals();
  std::unique_ptr<Ranks> ranks = join_ranks(campaign, options);
  const mpi::Task task = mpi::launchers_task();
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

}  // namespace mfss::cli
