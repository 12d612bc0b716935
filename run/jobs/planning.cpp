#include "run/jobs/planning.hpp"

#include <cmath>
#include <fstream>
#include <ranges>

#include "fit/analysis/fit_source.hpp"
#include "fit/analysis/store_fit.hpp"
#include "host/base/errors.hpp"
#include "host/model/bar.hpp"
#include "host/store/atomic_file.hpp"
#include "host/text/numbers.hpp"
#include "host/text/words.hpp"
#include "run/campaign/campaign.hpp"
#include "run/campaign/declared_checks.hpp"
#include "run/hardware/resources.hpp"
#include "run/jobs/allocator.hpp"
#include "run/jobs/forecast.hpp"
#include "run/jobs/options.hpp"

namespace mfss {
namespace {

fit::Results<double> parse_targets(const text::Settings& settings) {
  const auto refuse = [&] {
    settings.refuse("target", "must give half-widths above 0, as in nu=0.01 or Wc=0.02,nu=0.01");
  };
  fit::Results<double> targets;
  for (const auto& [name, values] : settings.named("target")) {
    const std::optional<Parameter> result = typed_parameter(name);
    const double width = values.size() == 1 ? text::number_in(values[0]).value_or(0) : 0;
    if (!result || result == Parameter::y || result == Parameter::kappa || width <= 0) refuse();
    targets[*result] = width;
  }
  if (targets.empty()) refuse();
  return targets;
}

/// Adds sizes in the grid's last step up to `largest`, and values of the control parameter in its mean step, out to
/// these many of its widths beyond its ends.
void widen(Counts& points, const Study& study, int largest, double below, double above) {
  std::set<int> sizes;
  std::set<double> values;
  for (const auto& [point, count] : points) sizes.insert(point.size), values.insert(point.control);
  const int step = *sizes.rbegin() - (sizes.size() > 1 ? *std::next(sizes.rbegin()) : 0);
  std::set<int> new_sizes;
  for (int size = *sizes.rbegin() + step; size <= largest; size += step) new_sizes.insert(size);
  const double low = *values.begin();
  const double high = *values.rbegin();
  const auto steps = static_cast<double>(values.size() - 1);
  std::set<double> new_values;
  for (int i = 1; i <= below * steps; ++i) new_values.insert(canonical_disorder(low - i * (high - low) / steps));
  for (int i = 1; i <= above * steps; ++i) new_values.insert(canonical_disorder(high + i * (high - low) / steps));
  if (!study.fixed_disorder && study.model->is_built_in())
    std::erase_if(new_values, [](double value) { return value < kMinDisorder || value > kMaxDisorder; });
  sizes.insert(new_sizes.begin(), new_sizes.end());
  values.insert(new_values.begin(), new_values.end());
  for (const int size : sizes) {
    for (const double value : values) {
      const Point point{size, value, points.begin()->first.kind};
      if ((new_sizes.contains(size) || new_values.contains(value)) && can_draw(study, point)) points[point] = 1;
    }
  }
}

/// What a plan is asked for.
struct PlanRequest {
  std::optional<double> budget;
  fit::Results<double> targets;
  int largest = 0;
};

SamplePlan plan_one_kind(Allocator& allocator, const Campaign& given, const PlanRequest& request, SampleKind kind) {
  const Counts grid = of_kind(given.samples, kind);
  // States whose W_c is known stay where they are.
  const bool is_known = kind == SampleKind::lattice &&
                        (given.study.bar_length || std::ranges::any_of(given.fits, [](const CampaignFit& each) {
                           return each.request.each || each.request.options.constraints.holds(Parameter::critical);
                         }));
  const auto plan_on = [&](double below, double above, std::optional<double>& critical) {
    Counts allowed = grid;
    widen(allowed, given.study, request.largest, is_known ? 0 : below, is_known ? 0 : above);
    const Standing standing = allocator.standing(kind, allowed);
    const SamplePlanner planner(standing);
    critical = planner.critical();
    return request.budget ? planner.plan(*request.budget) : planner.plan_for(request.targets);
  };
  // A quarter of the window on each side is as far as the pilot's curves can be trusted.
  std::optional<double> critical;
  SamplePlan plan = plan_on(0.25, 0.25, critical);
  if (!plan.misses || !critical) return plan;
  const auto [first, last] = std::ranges::minmax(grid | std::views::keys, {}, &Point::control);
  // The share of the new disorders that lies below: all or none if W_c is outside the window, and otherwise half.
  const double below = *critical < first.control ? 1 : *critical > last.control ? 0 : 0.5;
  plan = plan_on(below, 1 - below, critical);
  add_warning(
      plan, "second_pilot",
      "the plan is only a second pilot, with equal counts in a window twice as wide; run a part of it, and plan again");
  return plan;
}

}  // namespace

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
  const RunOptions options{.out = folder, .hardware = parse_hardware(settings), .stop = stop};
  const Store store(folder);
  if (const Model& model = *store.intact_study().model; !model.is_built_in() && model.as<DeclaredModel>() == nullptr) {
    const bool is_own = model.as<OwnModel>() != nullptr;
    throw bad_input("{} holds {}, so their cost cannot be measured here{}", folder.string(),
                    is_own ? "samples of your own function" : "imported states",
                    is_own ? "; give mfss.run a budget in Python" : "");
  }
  Campaign given =
      read_campaign(settings.string("campaign").value_or(folder / kCampaignCopy),
                    {.budgeted = true, .stored = settings.has("campaign") ? nullptr : store.study()->model});
  for (const text::Option& option : constraint_options()) {
    if (!settings.has(option.name)) continue;
    static_cast<void>(parse_fit_request(settings));  // which names the option in a refusal
    set_in_fits(given, option.name, settings.values().at(option.name));
  }

  Allocator allocator(given, options);
  const double on_lattices = allocator.spent_on(SampleKind::lattice);
  if (const double spent = allocator.spent_on(SampleKind::bar) + on_lattices; budget && *budget <= spent)
    settings.refuse("budget", fmt::format("is spent already, since it includes the {} of the stored samples",
                                          text::duration(spent)));

  SamplePlan plan;
  for (const SampleKind kind : allocator.kinds()) {
    const bool follows_bars = kind == SampleKind::lattice && given.study.bar_length;
    if (follows_bars && !budget) break;  // the targets are the bars' to meet
    const auto share = budget ? std::optional(allocator.share_of(*budget, kind, plan.seconds_of_bars)) : std::nullopt;
    SamplePlan own = plan_one_kind(allocator, given, {share, targets, largest}, kind);
    inherit_warnings(plan, own);
    plan.samples.merge(own.samples);
    plan.seconds += own.seconds;
    plan.misses = plan.misses || (own.misses && !follows_bars);
    plan.expected.insert(plan.expected.end(), own.expected.begin(), own.expected.end());
    if (kind == SampleKind::bar) plan.seconds_of_bars = own.seconds;
    if (kind == SampleKind::lattice) advise_on_states(plan, given, options);
  }
  if (given.study.bar_length && !budget) {
    plan.samples.merge(store.counts());
    plan.seconds += on_lattices;
  }
  return {plan, with_samples(given, plan.samples, "Planned by mfss: " + to_text(plan, given.study))};
}

}  // namespace mfss
