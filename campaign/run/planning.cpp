#include "campaign/run/planning.hpp"

#include <cmath>
#include <fstream>
#include <ranges>

#include "campaign/file/budgeted.hpp"
#include "campaign/hardware/devices.hpp"
#include "campaign/run/forecast.hpp"
#include "campaign/run/options.hpp"
#include "host/base/errors.hpp"
#include "host/store/atomic_file.hpp"
#include "host/text/numbers.hpp"
#include "host/text/warnings.hpp"
#include "host/text/words.hpp"

namespace mfss {
namespace {

/// A second of a core and one of a GPU are different units, so each has its own file.
std::filesystem::path timings_file(const std::filesystem::path& folder, const Hardware& hardware) {
  return folder / "budget" / (choose_gpus(hardware.device, {}).empty() ? "costs-cpu.txt" : "costs-gpu.txt");
}

/// Lines of L, seconds and samples. What cannot be read is measured again.
std::map<int, Timing> read_timings(const std::filesystem::path& path) {
  std::map<int, Timing> timings;
  std::ifstream file(path);
  Timing timing;
  for (int size = 0; file >> size >> timing.seconds >> timing.samples;) {
    if (timing.seconds > 0 && timing.samples > 0) timings[size] = timing;
  }
  return timings;
}

fit::Results<double> parse_targets(const text::Settings& settings) {
  const std::map<std::string, std::string> names{{"nu", "nu"}, {"wc", "Wc"}, {"ec", "Wc"}};
  fit::Results<double> targets;
  const std::string typed = text::lower(settings.string("target").value_or(""));
  for (const std::string_view piece : text::split(typed, ',')) {
    const std::vector<std::string_view> sides = text::split(piece, '=');
    const auto name = names.find(std::string(text::trim(sides.front())));
    const double width = text::parse_number(sides.back()).value_or(0);
    if (sides.size() != 2 || name == names.end() || !(width > 0 && std::isfinite(width)))
      settings.refuse("target", "must give half-widths above 0, as in nu=0.01 or Wc=0.02,nu=0.01");
    targets[name->second] = width;
  }
  return targets;
}

/// Adds sizes in the grid's last step up to `largest`, and values of the control parameter in its mean step, out to
/// these many of its widths beyond its ends.
void widen(Campaign& campaign, int largest, double below, double above) {
  std::set<int> sizes;
  std::set<double> values;
  for (const auto& [point, count] : campaign.samples) sizes.insert(point.size), values.insert(point.disorder);
  const int step = *sizes.rbegin() - (sizes.size() > 1 ? *std::next(sizes.rbegin()) : 0);
  std::set<int> new_sizes;
  for (int size = *sizes.rbegin() + step; size <= largest; size += step) new_sizes.insert(size);
  const double low = *values.begin();
  const double high = *values.rbegin();
  const auto steps = static_cast<double>(values.size() - 1);
  std::set<double> new_values;
  for (int i = 1; i <= below * steps; ++i) new_values.insert(canonical_disorder(low - i * (high - low) / steps));
  for (int i = 1; i <= above * steps; ++i) new_values.insert(canonical_disorder(high + i * (high - low) / steps));
  if (!campaign.model.fixed_disorder)
    std::erase_if(new_values, [](double value) { return value < kMinDisorder || value > kMaxDisorder; });
  sizes.insert(new_sizes.begin(), new_sizes.end());
  values.insert(new_values.begin(), new_values.end());
  for (const int size : sizes) {
    for (const double value : values) {
      if (new_sizes.contains(size) || new_values.contains(value)) campaign.samples[{size, value}] = 1;
    }
  }
}

}  // namespace

Standing standing_of(const Campaign& campaign, const RunOptions& options, std::map<int, double>& trials) {
  const auto store = std::make_shared<const Store>(open_for(campaign, options.out, false));
  Standing standing{.fits = campaign.fits,
                    .table = [store](const TableRequest& request) { return table_from_store(*store, request); }};
  for (const auto& [point, indices] : store->samples()) standing.stored[point] = indices.size();
  for (const auto& [point, count] : campaign.samples) standing.allowed.insert(point);
  for (const auto& [size, timing] : read_timings(timings_file(options.out, options.hardware)))
    standing.seconds[size] = timing.seconds / static_cast<double>(timing.samples);

  Campaign untried{.model = campaign.model};
  const auto needs_trial = [&](const GridPoint& point) {
    constexpr std::uint64_t kFullBatch = 10'000;
    if (!standing.seconds.contains(point.size) && !trials.contains(point.size)) untried.samples[point] = kFullBatch;
  };
  for (const GridPoint& point : standing.allowed) needs_trial(point);
  for (const auto& [point, count] : standing.stored) needs_trial(point);
  if (!untried.samples.empty()) {
    for (const SizeForecast& row : forecast(untried, {.hardware = options.hardware}).sizes)
      trials[row.size] = row.seconds_per_sample;
  }
  standing.seconds.insert(trials.begin(), trials.end());
  return standing;
}

void add_timings(const std::filesystem::path& folder, const Hardware& hardware, const std::map<int, Timing>& timings) {
  const std::filesystem::path path = timings_file(folder, hardware);
  std::map<int, Timing> all = read_timings(path);
  for (const auto& [size, timing] : timings)
    all[size] = {all[size].seconds + timing.seconds, all[size].samples + timing.samples};
  std::string text;
  for (const auto& [size, timing] : all) text += fmt::format("{} {} {}\n", size, timing.seconds, timing.samples);
  prepare_folder(path.parent_path());
  write_atomically(path, text);
}

std::vector<text::Option> plan_options() {
  return {
      {"budget", "T", "the time to spend, summed over cores or GPUs, the stored samples included: 90, 30m, 12h, 2d"},
      {"target", "nu=0.01", "instead of a budget: the wanted half-width of the 95% interval of nu or Wc"},
      {"size-max", "L", "allow new sizes up to L, as far apart as the two largest (default: no new sizes)"},
      {"campaign", "FILE", "plan for the grid and the fits of this file (default: the last one run in the store)"}};
}

PlannedCampaign plan_campaign(const std::filesystem::path& folder, const text::Settings& settings,
                              const std::function<bool()>& stop) {
  if (settings.has("budget") == settings.has("target"))
    throw bad_input("give either {} or {}", setting("budget"), setting("target"));
  const std::optional<double> budget = parse_time(settings, "budget");
  const fit::Results<double> targets = budget ? fit::Results<double>() : parse_targets(settings);
  const auto largest = static_cast<int>(settings.integer("size-max", kMinSize, kMaxSize).value_or(0));
  const RunOptions options{.out = folder, .hardware = parse_hardware(settings)};
  const StoreModel model = Store(folder).intact_model();
  if (model.is_users() || model.name == kImported) {
    throw bad_input("{} holds {}, so their cost cannot be measured here{}", folder.string(),
                    model.is_users() ? "samples of your own function" : "imported states",
                    model.is_users() ? "; give mfss.run a budget in Python" : "");
  }
  const Campaign given = read_budgeted_campaign(settings.string("campaign").value_or(folder / kCampaignCopy));

  std::map<int, double> trials;
  const auto plan_on = [&](double below, double above, std::optional<double>& critical) {
    Campaign campaign = given;
    widen(campaign, largest, below, above);
    Standing standing = standing_of(campaign, options, trials);
    standing.work = {parse_threads(settings), stop};
    if (const double spent = standing.cost_of(standing.stored); budget && *budget <= spent)
      settings.refuse("budget", fmt::format("is spent already, since it includes the {} of the stored samples",
                                            text::duration(spent)));
    const SamplePlanner planner(standing);
    critical = planner.critical();
    return budget ? planner.plan(*budget) : planner.plan_for(targets);
  };
  // A quarter of the window on each side is as far as the pilot's curves can be trusted.
  std::optional<double> critical;
  SamplePlan plan = plan_on(0.25, 0.25, critical);
  if (plan.misses && critical) {
    const auto [first, last] = std::ranges::minmax(given.samples | std::views::keys, {}, &GridPoint::disorder);
    // The share of the new disorders that lies below: all or none if W_c is outside the window, and otherwise half.
    const double below = *critical < first.disorder ? 1 : *critical > last.disorder ? 0 : 0.5;
    plan = plan_on(below, 1 - below, critical);
    add_warning(
        plan, "second_pilot",
        "the plan is only a second pilot, with equal counts in a window twice as wide; run a part of it, and plan "
        "again");
  }
  return {plan, with_samples(given, plan.samples, "Planned by mfss: " + to_text(plan, model.control()))};
}

}  // namespace mfss
