#include "mfss/campaign/run.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <nlohmann/json.hpp>

#include "command.hpp"
#include "mfss/analysis/fit_output.hpp"
#include "mfss/campaign/forecast.hpp"
#include "mfss/text/numbers.hpp"
#include "mfss/text/words.hpp"
#include "progress_display.hpp"

namespace mfss::cli {
namespace {

Shard parse_shard(const text::Settings& settings) {
  const std::string typed = settings.string("shard").value_or("0/1");
  const std::vector<std::string_view> parts = text::split(typed, '/');
  const double index = text::parse_number(parts.front()).value_or(-1);
  const double count = text::parse_number(parts.back()).value_or(-1);
  if (parts.size() != 2 || !(index >= 0 && index < count && count <= 1e9) || index != std::floor(index) ||
      count != std::floor(count)) {
    settings.refuse("shard", "must be K/N with whole numbers 0 ≤ K < N; shards count from 0");
  }
  return {static_cast<std::uint64_t>(index), static_cast<std::uint64_t>(count)};
}

/// Seconds, a number with one of the units s, m, h and d, or H:MM:SS.
std::optional<double> parse_time_limit(const text::Settings& settings) {
  std::string typed = settings.string("time-limit").value_or("");
  if (!settings.has("time-limit")) return std::nullopt;
  const std::map<char, double> units{{'s', 1}, {'m', 60}, {'h', 3600}, {'d', 86400}};
  double unit = 1;
  if (!typed.empty() && units.contains(typed.back()) && typed.find(':') == std::string::npos) {
    unit = units.at(typed.back());
    typed.pop_back();
  }
  const std::vector<std::string_view> parts = text::split(typed, ':');
  double seconds = parts.size() == 1 || parts.size() == 3 ? 0 : NAN;
  for (const std::string_view part : parts) seconds = 60 * seconds + text::parse_number(part).value_or(NAN);
  if (!(seconds > 0) || typed.find('-') != std::string::npos)
    settings.refuse("time-limit", "is not a time above 0, such as 90, 30m, 12h, 2d or 1:30:00");
  return seconds * unit;
}

Status show_forecast(const Forecast& forecast, bool as_json) {
  SizeForecast total;
  double core_seconds = 0;
  Json sizes = Json::array();
  std::vector<std::vector<std::string>> rows{{"L", "samples to do", "solver", "a sample", "time", "memory", "disk"}};
  const auto add_row = [&](const std::string& name, const SizeForecast& row) {
    rows.push_back({name, std::to_string(row.samples), row.solver,
                    row.size == 0 ? "" : text::duration(row.seconds_per_sample), text::duration(row.seconds),
                    text::byte_size(static_cast<double>(row.memory)), text::byte_size(static_cast<double>(row.disk))});
    return Json{
        {"samples", row.samples}, {"seconds", row.seconds}, {"memory_bytes", row.memory}, {"disk_bytes", row.disk}};
  };
  for (const SizeForecast& row : forecast.sizes) {
    sizes.push_back({{"L", row.size}, {"solver", row.solver}, {"seconds_per_sample", row.seconds_per_sample}});
    sizes.back().update(add_row(std::to_string(row.size), row));
    total.samples += row.samples;
    total.seconds += row.seconds;
    total.memory = std::max(total.memory, row.memory);
    total.disk += row.disk;
    core_seconds += row.seconds_per_sample * static_cast<double>(row.samples);
  }
  Json json = add_row("all", total);
  json.update({{"threads", forecast.threads}, {"core_hours", core_seconds / 3600}, {"sizes", sizes}});
  print(as_json ? dump(json)
                : text::align(rows) +
                      fmt::format("{:.4g} core-hours, on {} thread(s)\n", core_seconds / 3600, forecast.threads));
  return kDone;
}

/// All fits at a glance, and the published values where the model is the paper's.
std::string overview(const Campaign& campaign, const std::vector<SavedFit>& fits) {
  std::vector<std::vector<std::string>> rows{{"Results, with 95% intervals", "W_c", "ν", "p"}};
  for (const SavedFit& saved : fits) {
    if (!saved.fit) continue;
    rows.push_back({title_of(saved.table) + (saved.fit->qualifies() ? "" : " (candidate only)"),
                    to_text(saved.fit->estimates.at("Wc")), to_text(saved.fit->estimates.at("nu")),
                    fmt::format("{:.2f}", saved.fit->best.p)});
  }
  if (rows.size() == 1) return "";
  if (campaign.model.distribution == "box" && campaign.model.energy == 0) {
    rows.push_back({"paper: Phys. Rev. B 84, 134209, L ≤ 120", "16.530 (16.524, 16.536)", "1.590 (1.579, 1.602)"});
  }
  const int largest = campaign.samples.rbegin()->first.size;
  return text::align(rows) +
         (largest >= 40 ? ""
                        : fmt::format("Lattices as small as L ≤ {} give only a rough answer: the intervals do not "
                                      "include their systematic error.\n",
                                      largest));
}

Status show_summary(const Campaign& campaign, const RunSummary& summary, const std::filesystem::path& out,
                    bool as_json) {
  Status status = summary.stopped ? kStopped : kDone;
  Json json{{"computed", summary.computed},
            {"stored", summary.stored},
            {"wanted", summary.wanted},
            {"stopped", summary.stopped},
            {"fits", Json::array()}};
  std::string report = fmt::format("{} of {} samples are in {} ({} computed now)\n", summary.stored, summary.wanted,
                                   out.string(), summary.computed);
  for (const SavedFit& saved : summary.fits) {
    if (!saved.fit) {
      note(fmt::format("fit {} failed: {}", saved.name, saved.error));
      status = kFailed;
      continue;
    }
    for (const std::string& warning : saved.fit->warnings)
      note(fmt::format("warning: fit {}: {}", saved.name, warning));
    if (!saved.fit->qualifies() && status == kDone) status = kNoStableFit;
    json["fits"].push_back(summary_json(*saved.fit));
    json["fits"].back()["name"] = saved.name;
    report +=
        fmt::format("\n{}Saved as {}.json\n", to_text(*saved.fit, saved.table), (out / "fits" / saved.name).string());
  }
  if (summary.stopped) note("stopped early; run the same command again to resume");
  print(as_json ? dump(json) : report + (summary.fits.empty() ? "" : "\n" + overview(campaign, summary.fits)));
  return status;
}

Status execute(const Operands& operands, const text::Settings& settings) {
  if (!settings.flag("dry-run")) settings.require("out");
  if (settings.string("out") == "") settings.refuse("out", "is not the name of a folder");
  RunOptions options{.out = settings.string("out").value_or(""),
                     .hardware = parse_hardware(settings),
                     .shard = parse_shard(settings),
                     .time_limit = parse_time_limit(settings),
                     .progress = ProgressDisplay(),
                     .notify = note};
  const Campaign campaign = read_campaign(operands[0]);
  if (settings.flag("dry-run")) return show_forecast(forecast(campaign, options), settings.flag("json"));
  options.stop = catch_stop_signals();
  return show_summary(campaign, run(campaign, options), options.out, settings.flag("json"));
}

}  // namespace

Command run_command() {
  return {.name = "run",
          .summary = "Compute the samples that a folder lacks, then the campaign's fits",
          .examples = {"mfss run examples/quick.toml --out results/quick"},
          .operand = {"FILE", "", "the campaign file"},
          .options = {{{"out", "DIR", "the store; running again resumes"}},
                      hardware_options(),
                      {{"shard", "K/N", "compute only share K (from 0) of N shares of equal cost"},
                       {"time-limit", "T", "save and stop after T: seconds, or 30m, 12h, 2d, 1:30:00"},
                       {"dry-run", "", "only print the samples to do, and their time, memory and disk"},
                       json_option()}},
          .run = execute};
}

}  // namespace mfss::cli
