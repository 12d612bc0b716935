#include "campaign/run/planning.hpp"

#include <cmath>
#include <fstream>
#include <ranges>

#include "analysis/bar_tables.hpp"
#include "analysis/store_fit.hpp"
#include "campaign/file/budgeted.hpp"
#include "campaign/file/kinds.hpp"
#include "campaign/hardware/devices.hpp"
#include "campaign/hardware/resources.hpp"
#include "campaign/run/forecast.hpp"
#include "campaign/run/options.hpp"
#include "campaign/run/planning_bars.hpp"
#include "campaign/run/states_advice.hpp"
#include "host/base/errors.hpp"
#include "host/model/bar.hpp"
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
  const std::map<std::string, std::string> names{{"nu", "nu"}, {"wc", "Wc"}, {"ec", "Wc"}, {"exponent", "exponent"}};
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
void widen(SampleCounts& points, const StoreModel& model, int largest, double below, double above) {
  std::set<int> sizes;
  std::set<double> values;
  for (const auto& [point, count] : points) sizes.insert(point.size), values.insert(point.disorder);
  const int step = *sizes.rbegin() - (sizes.size() > 1 ? *std::next(sizes.rbegin()) : 0);
  std::set<int> new_sizes;
  for (int size = *sizes.rbegin() + step; size <= largest; size += step) new_sizes.insert(size);
  const double low = *values.begin();
  const double high = *values.rbegin();
  const auto steps = static_cast<double>(values.size() - 1);
  std::set<double> new_values;
  for (int i = 1; i <= below * steps; ++i) new_values.insert(canonical_disorder(low - i * (high - low) / steps));
  for (int i = 1; i <= above * steps; ++i) new_values.insert(canonical_disorder(high + i * (high - low) / steps));
  if (!model.fixed_disorder)
    std::erase_if(new_values, [](double value) { return value < kMinDisorder || value > kMaxDisorder; });
  sizes.insert(new_sizes.begin(), new_sizes.end());
  values.insert(new_values.begin(), new_values.end());
  for (const int size : sizes) {
    for (const double value : values) {
      if (new_sizes.contains(size) || new_values.contains(value)) points[{size, value}] = 1;
    }
  }
}

/// Unchanged unless the store's bars give W_c.
FitRequest with_bars_held(const Store& store, FitRequest request, const RunOptions& options) {
  if (!takes_critical_point_from_bars(request, store.model() && store.model()->bar_length > 0)) return request;
  request.options.work = {options.hardware.threads.value_or(available_cores()), options.stop};
  request.options.whole_table = false;
  try {
    request.options.constraints =
        held_by_bars(fit_bars(store, request_for_bars(request)).fit, request.options.constraints);
  } catch (const std::invalid_argument&) {  // NOLINT(bugprone-empty-catch): the plan for the bars says why
  }
  return request;
}

/// What a plan is asked for.
struct PlanRequest {
  std::optional<double> budget;
  fit::Results<double> targets;
  int largest = 0;
  fit::Work work;
};

SamplePlan plan_one_kind(const Campaign& given, const RunOptions& options, const PlanRequest& request, bool of_bars,
                         std::map<int, double>& trials) {
  const auto plan_on = [&](double below, double above, std::optional<double>& critical) {
    Campaign campaign = given;
    // States whose W_c is known stay where they are.
    const bool is_known =
        !of_bars && (!given.bars.empty() || std::ranges::any_of(given.fits, [](const FitRequest& each) {
          return each.each || each.options.constraints.holds("Wc");
        }));
    widen(of_bars ? campaign.bars : campaign.samples, campaign.model, request.largest, is_known ? 0 : below,
          is_known ? 0 : above);
    Standing standing = standing_of(campaign, options, trials, of_bars);
    standing.work = request.work;
    const SamplePlanner planner(standing);
    critical = planner.critical();
    return request.budget ? planner.plan(*request.budget) : planner.plan_for(request.targets);
  };
  // A quarter of the window on each side is as far as the pilot's curves can be trusted.
  std::optional<double> critical;
  SamplePlan plan = plan_on(0.25, 0.25, critical);
  if (!plan.misses || !critical) return plan;
  const auto [first, last] =
      std::ranges::minmax((of_bars ? given.bars : given.samples) | std::views::keys, {}, &GridPoint::disorder);
  // The share of the new disorders that lies below: all or none if W_c is outside the window, and otherwise half.
  const double below = *critical < first.disorder ? 1 : *critical > last.disorder ? 0 : 0.5;
  plan = plan_on(below, 1 - below, critical);
  add_warning(
      plan, "second_pilot",
      "the plan is only a second pilot, with equal counts in a window twice as wide; run a part of it, and plan again");
  return plan;
}

}  // namespace

SampleCounts as_all(const SampleCounts& counts, bool of_bars) {
  SampleCounts all;
  for (const auto& [point, count] : counts) all[{of_bars ? bar_size(point.size) : point.size, point.disorder}] = count;
  return all;
}

Standing standing_of(const Campaign& campaign, const RunOptions& options, std::map<int, double>& trials) {
  return standing_of(campaign, options, trials, false);
}

Standing standing_of(const Campaign& campaign, const RunOptions& options, std::map<int, double>& trials, bool of_bars) {
  const auto store = std::make_shared<const Store>(open_for(campaign, options.out, false));
  Standing standing{.stored = of_one_kind(counts_in(*store), of_bars),
                    .table = [store](const TableRequest& request) { return table_from_store(*store, request); }};
  for (const FitRequest& request : campaign.fits) {
    if (is_of_bars(request.table, campaign.model.states > 0) == of_bars) standing.fits.push_back(request);
  }
  if (standing.fits.empty())
    standing.fits.push_back(of_bars && !campaign.fits.empty() ? request_for_bars(campaign.fits.front())
                                                              : parse_fit_request(text::Settings()));
  for (const FitRequest& request : std::exchange(standing.fits, {})) {
    if (request.each && !of_bars) {
      std::ranges::copy(requests_for_each(campaign.samples, request), std::back_inserter(standing.fits));
    } else {
      standing.fits.push_back(of_bars ? request : with_bars_held(*store, request, options));
    }
  }
  for (FitRequest& request : standing.fits)
    request.table.quantity = of_bars ? Quantity::lyapunov : request.table.quantity.value_or(Quantity::moments);
  for (const auto& [point, count] : of_bars ? campaign.bars : campaign.samples) standing.allowed.insert(point);
  const auto take_seconds = [&](int size, double seconds) {
    if (is_bar(size) == of_bars) standing.seconds.try_emplace(side_of(size), seconds);
  };
  for (const auto& [size, timing] : read_timings(timings_file(options.out, options.hardware)))
    take_seconds(size, timing.seconds / static_cast<double>(timing.samples));
  for (const auto& [size, seconds] : trials) take_seconds(size, seconds);

  Campaign untried{.model = campaign.model};
  const auto needs_trial = [&](const GridPoint& point) {
    constexpr std::uint64_t kFullBatch = 10'000;
    if (!standing.seconds.contains(point.size)) (of_bars ? untried.bars : untried.samples)[point] = kFullBatch;
  };
  for (const GridPoint& point : standing.allowed) needs_trial(point);
  for (const auto& [point, count] : standing.stored) needs_trial(point);
  if (untried.samples.empty() && untried.bars.empty()) return standing;
  for (const SizeForecast& row : forecast(untried, {.hardware = options.hardware}).sizes)
    standing.seconds[row.size] = trials[of_bars ? bar_size(row.size) : row.size] = row.seconds_per_sample;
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
      {"target", "nu=0.01",
       "instead of a budget: the wanted half-width of the 95% interval of nu or Wc; with Wc held, of exponent"},
      {"size-max", "L", "allow new sizes up to L, as far apart as the two largest (default: no new sizes)"},
      {"campaign", "FILE", "plan for the grid and the fits of this file (default: the last one run in the store)"},
      constraint_options()[0],
      constraint_options()[1]};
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
  Campaign given = read_budgeted_campaign(settings.string("campaign").value_or(folder / kCampaignCopy));
  for (const text::Option& option : constraint_options()) {
    if (const auto value = settings.string(option.name)) {
      static_cast<void>(parse_fit_request(settings));  // which names the option in a refusal
      given = with_fit_option(given, option.name, *value);
    }
  }

  std::map<int, double> trials;
  const auto spent_on = [&](bool of_bars) {
    if ((of_bars ? given.bars : given.samples).empty()) return 0.0;
    const Standing standing = standing_of(given, options, trials, of_bars);
    return standing.cost_of(standing.stored);
  };
  const double on_lattices = spent_on(false);
  if (const double spent = spent_on(true) + on_lattices; budget && *budget <= spent)
    settings.refuse("budget", fmt::format("is spent already, since it includes the {} of the stored samples",
                                          text::duration(spent)));

  PlanRequest request{budget, targets, largest, {parse_threads(settings), stop}};
  SamplePlan plan;
  if (!given.bars.empty()) {
    if (budget && !given.samples.empty()) request.budget = std::min(kShareOfBars * *budget, *budget - on_lattices);
    plan = plan_one_kind(given, options, request, true, trials);
    plan.bars = std::exchange(plan.samples, {});
    plan.bar_length = given.model.bar_length;
    plan.seconds_of_bars = plan.seconds;
    if (budget) request.budget = *budget - plan.seconds;
  }
  if (!given.bars.empty() && !budget) {  // the targets are the bars' to meet
    plan.samples = of_one_kind(counts_in(Store(folder)), false);
    plan.seconds += on_lattices;
  } else if (!given.samples.empty()) {
    SamplePlan own = plan_one_kind(given, options, request, false, trials);
    inherit_warnings(plan, own);
    plan.samples = std::move(own.samples);
    plan.seconds += own.seconds;
    plan.misses = plan.misses || (own.misses && given.bars.empty());
    plan.expected.insert(plan.expected.end(), own.expected.begin(), own.expected.end());
    advise_on_states(plan, given, {.out = folder, .hardware = options.hardware, .stop = stop});
  }
  SampleCounts all = as_all(plan.bars, true);
  all.insert(plan.samples.begin(), plan.samples.end());
  return {plan, with_samples(given, all, "Planned by mfss: " + to_text(plan, model.control()))};
}

}  // namespace mfss
