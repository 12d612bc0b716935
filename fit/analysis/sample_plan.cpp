#include "fit/analysis/sample_plan.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "fit/analysis/fit_source.hpp"
#include "fit/pooled/answer.hpp"
#include "fit/pooled/pool.hpp"
#include "fit/tables/few_samples.hpp"
#include "host/base/errors.hpp"
#include "host/text/words.hpp"

namespace mfss {
namespace {

/// The share of a budget that is spread evenly, so that a wrong model still shows in χ².
constexpr double kEvenShare = 0.1;
/// The sizes share at least so much of the time equally. The smallest variance would take three sizes for three
/// parameters, and leave nothing for χ² or for the fit without the smallest size to test.
constexpr double kLadderShare = 0.5;
/// With fewer samples the mean of a skewed quantity is not Gaussian, and its error is not known to a tenth.
constexpr double kFewestSamples = 50;

constexpr double kMostSamples = 1e9;  // the limit of a campaign file
constexpr double kHalfWidth = 1.96;   // of a 95% interval, in standard errors

bool has_bars(const Standing& standing) {
  return !standing.allowed.empty() && standing.allowed.begin()->kind == SampleKind::bar;
}

double fewest_for(const Standing& standing) { return has_bars(standing) ? fit::kFewestBars : kFewestSamples; }

double fewest_for(const Standing& standing, const fit::Table& rows) {
  const std::size_t most_rows = std::ranges::max(rows.blocks, {}, &fit::Block::rows).rows();
  return std::max(fewest_for(standing), has_bars(standing) ? 0 : fit::enough_for_covariance(most_rows));
}

Counts counts_at(const auto& points, std::uint64_t count) {
  Counts counts;
  for (const Point& point : points) counts[point] = count;
  return counts;
}

std::vector<FitRequest> fits_of(const Standing& standing) {
  return standing.fits.empty() ? std::vector{parse_fit_request(text::Settings())} : standing.fits;
}

/// Even, on as many sizes as can have their fewest samples for a quarter of the budget, but at least three.
SamplePlan pilot_plan(const Standing& standing, double budget) {
  Counts ones = counts_at(standing.allowed, 1);
  double fewest = fewest_for(standing);
  for (const FitRequest& request : fits_of(standing)) {
    OrRefusal<fit::Table> rows = layout(standing.study, ones, with_lambda_chosen(standing.study, ones, request).table);
    if (rows) fewest = std::max(fewest, fewest_for(standing, *rows));  // if not, the planner says why it has no fit
  }
  std::set<int> sizes;
  for (const Point& point : standing.allowed) sizes.insert(point.size);
  for (; sizes.size() > 3 && fewest * standing.cost_of(ones) > budget / 4; sizes.erase(*sizes.rbegin()))
    std::erase_if(ones, [&](const auto& entry) { return entry.first.size == *sizes.rbegin(); });
  const double one_each = standing.cost_of(ones);
  if (fewest * one_each > budget) {
    throw bad_input("{}: {} is too little; a pilot of {} samples at each point up to L = {} takes {}",
                    setting("budget"), text::duration(budget), fewest, *sizes.rbegin(),
                    text::duration(fewest * one_each));
  }
  SamplePlan plan{.samples = standing.stored};
  for (const auto& [point, one] : ones) {
    const auto count = static_cast<std::uint64_t>(std::clamp(kEvenShare * budget / one_each, fewest, kMostSamples));
    plan.samples[point] = std::max(plan.samples[point], count);
  }
  plan.seconds = standing.cost_of(plan.samples);
  return plan;
}

}  // namespace

double Standing::cost_of(const Counts& counts) const {
  double sum = 0;
  for (const auto& [point, count] : counts) sum += static_cast<double>(count) * seconds.at(point.size);
  return sum;
}

SamplePlanner::SamplePlanner(const Standing& standing) : standing_(standing), fewest_(fewest_for(standing)) {
  Counts all = standing.stored;
  for (const Point& point : standing.allowed) all.try_emplace(point, 0);
  for (const auto& [point, count] : all) {
    points_.push_back(point);
    costs_.push_back(standing.seconds.at(point.size));
    stored_.push_back(static_cast<double>(count));
    in_use_.push_back(count > 0 && standing.allowed.contains(point));
  }
  for (const FitRequest& request : fits_of(standing)) {
    if (const std::optional<BadInput> cause = add_fit(request))
      add_warning(blank_, "fit_refused",
                  fmt::format("a fit cannot be made from the samples so far: {}", cause->what()));
  }
}

std::optional<BadInput> SamplePlanner::add_fit(FitRequest request) {
  const SampleKind kind = quantity_of(standing_.study, request.table)->kind;
  request = with_lambda_chosen(standing_.study, standing_.stored, request);
  request.options.work = standing_.work;
  OrRefusal<fit::Table> stored = standing_.table(request.table);
  if (!stored) return stored.refusal();
  const fit::Table& table = *stored;
  std::vector<double> counts;
  counts.reserve(table.blocks.size());
  for (const fit::Block& block : table.blocks)
    counts.push_back(static_cast<double>(standing_.stored.at(point_of(block, kind))));
  OrRefusal<fit::Pilot> fitted = fit::Pilot::of(table, counts, request.options);
  if (!fitted) return fitted.refusal();
  const fit::Pilot& pilot = *fitted;
  critical_ = pilot.critical();
  const auto warn = [&](const std::string& code, const std::string& message) {
    add_warning(blank_, code, fmt::format("{}: {}", title_of(table), message));
  };
  // In the paper's window it changes by about four. The variance of ν grows as the inverse square of this.
  if (pilot.change_across_window() < 1 && !request.options.constraints.holds(Parameter::critical)) {
    warn("narrow_window", fmt::format("the window of {} is too narrow: across it the largest size changes by only "
                                      "{:.2g} of one sample's scatter; "
                                      "a window about {:.0f} times as wide would give a far better ν",
                                      table.control(), pilot.change_across_window(), 3 / pilot.change_across_window()));
  }
  if (pilot.miss()) {
    warn("window_misses",
         fmt::format("the window misses the transition, since {}: {}", pilot.miss()->cause, pilot.miss()->detail));
    return std::nullopt;
  }

  const fit::Table rows = *layout(standing_.study, counts_at(points_, 1), request.table);
  fewest_ = std::max(fewest_, fewest_for(standing_, rows));
  std::vector<fit::Block> blocks(points_.size());
  for (const fit::Block& block : rows.blocks)
    blocks[std::ranges::lower_bound(points_, point_of(block, kind)) - points_.begin()] = block;
  fit::Information generous = pilot.information(blocks, true);
  fit::Information expected = request.options.orders ? pilot.information(blocks, false) : generous;
  for (fit::Information::Result& result : expected.results)
    result.unit *= request.options.orders ? 1 : fit::form_for(table, request.options).refit_noise;
  generous_.push_back(std::move(generous));
  expected_.push_back(std::move(expected));
  titles_.push_back(title_of(table));
  return std::nullopt;
}

std::vector<double> SamplePlanner::evenly(const std::vector<bool>& used, double budget) const {
  std::vector<double> samples(points_.size());
  const auto cost_with = [&](double count) {
    for (std::size_t p = 0; p < samples.size(); ++p) samples[p] = std::max(stored_[p], used[p] ? count : 0);
    return std::inner_product(samples.begin(), samples.end(), costs_.begin(), 0.0);
  };
  double low = 0;
  double high = kMostSamples;
  for (int halving = 0; halving < 60; ++halving) (cost_with((low + high) / 2) < budget ? low : high) = (low + high) / 2;
  cost_with(low);
  return samples;
}

void SamplePlanner::keep_ladder(const std::vector<double>& best, const std::vector<bool>& used, double budget,
                                std::vector<double>& least) const {
  std::map<int, double> seconds;  // of each size
  for (std::size_t p = 0; p < points_.size(); ++p) {
    if (used[p]) seconds[points_[p].size] += best[p] * costs_[p];
  }
  const double rung = kLadderShare * budget / static_cast<double>(seconds.size());
  std::vector<double> wanted = least;
  for (std::size_t p = 0; p < points_.size(); ++p) {
    if (used[p]) wanted[p] = std::max(least[p], best[p] * rung / seconds.at(points_[p].size));
  }
  // What is stored may leave too little for the whole ladder.
  const double now = std::inner_product(least.begin(), least.end(), costs_.begin(), 0.0);
  const double then = std::inner_product(wanted.begin(), wanted.end(), costs_.begin(), 0.0);
  const double part = then > now ? std::clamp((budget - now) / (then - now), 0.0, 1.0) : 0;
  for (std::size_t p = 0; p < points_.size(); ++p) least[p] = std::lerp(least[p], wanted[p], part);
}

SamplePlan SamplePlanner::plan(double budget) const {
  SamplePlan plan = blank_;
  plan.misses = generous_.empty();
  std::vector<bool> allowed(points_.size());
  for (std::size_t p = 0; p < points_.size(); ++p) allowed[p] = standing_.allowed.contains(points_[p]);
  const std::vector<double> even = evenly(plan.misses ? allowed : in_use_, budget);
  std::vector<double> samples = even;
  if (!plan.misses) {
    double one_each = 0;
    for (std::size_t p = 0; p < points_.size(); ++p) one_each += in_use_[p] ? costs_[p] : 0;
    std::vector<double> least = stored_;
    for (std::size_t p = 0; p < points_.size(); ++p) {
      if (in_use_[p]) least[p] = std::max({least[p], std::min(fewest_, even[p]), kEvenShare * budget / one_each});
    }
    // A point that may get no more is as if its samples cost too much. So is a new one that is not worth its fewest.
    std::vector<double> costs = costs_;
    const auto allocate = [&] {
      double fixed = 0;
      for (std::size_t p = 0; p < points_.size(); ++p) {
        if (!allowed[p]) costs[p] = INFINITY;
        fixed += allowed[p] ? 0 : stored_[p] * costs_[p];
      }
      samples = fit::best_allocation(generous_, costs, least, even, budget - fixed);
    };
    allocate();
    for (std::size_t p = 0; p < points_.size(); ++p) {
      if (in_use_[p] || !allowed[p]) continue;
      allowed[p] = samples[p] >= fewest_;
      least[p] = allowed[p] ? fewest_ : 0;
    }
    allocate();
    keep_ladder(samples, allowed, budget, least);
    allocate();
  }
  for (std::size_t p = 0; p < points_.size(); ++p) {
    samples[p] = std::min(std::round(samples[p]), kMostSamples);
    if (samples[p] > 0) plan.samples[points_[p]] = static_cast<std::uint64_t>(samples[p]);
  }
  plan.seconds = standing_.cost_of(plan.samples);
  for (std::size_t f = 0; f < expected_.size(); ++f) {
    SamplePlan::Expected& expected = plan.expected.emplace_back(titles_[f]);
    const std::vector<double> errors = expected_[f].errors(samples);
    const std::vector<double> even_errors = expected_[f].errors(even);
    for (std::size_t k = 0; k < errors.size(); ++k) {
      const fit::Information::Result& result = expected_[f].results[k];
      expected.results[result.name] = {result.value, result.value - kHalfWidth * errors[k],
                                       result.value + kHalfWidth * errors[k]};
      expected.even[result.name] = kHalfWidth * even_errors[k];
    }
  }
  return plan;
}

SamplePlan SamplePlanner::plan_for(const fit::Results<double>& half_widths) const {
  const double spent = standing_.cost_of(standing_.stored);
  // The variances fall as one over the budget, and faster at first, when the pilot's samples still weigh.
  double budget = spent;
  for (int step = 0; step < 20; ++step) {
    const SamplePlan made = plan(budget);
    if (made.misses)
      throw bad_input("{} needs a pilot that holds the transition: {}", setting("target"),
                      text::join(texts_of(made.warnings), "; "));
    double excess = 0;
    for (const SamplePlan::Expected& expected : made.expected) {
      for (const auto& [name, wanted] : half_widths) {
        if (!expected.results.contains(name))
          throw bad_input("{}: the fit is not for {}, given what is held", setting("target"), name.name());
        excess = std::max(excess, (*expected.results.at(name).high - expected.results.at(name).value) / wanted);
      }
    }
    if (excess <= 1 && (excess > 0.98 || budget <= spent)) return made;
    budget = std::max(spent, budget * std::pow(excess / 0.99, step < 3 ? 2 : 1));
    if (!std::isfinite(budget)) break;
  }
  throw bad_input("{} cannot be reached on this grid, with at most 10⁹ samples at a point", setting("target"));
}

std::optional<SamplePlan> next_round(const Standing& standing, double budget) {
  // What is left then would change an interval by 2%, and the costs are hardly known better.
  constexpr double kSpent = 0.96;
  const double spent = standing.cost_of(standing.stored);
  if (spent >= kSpent * budget) return std::nullopt;
  const auto has_pilot = [&](const Point& point) {
    return standing.stored.contains(point) && static_cast<double>(standing.stored.at(point)) >= fewest_for(standing);
  };
  // The smallest size is in every pilot.
  const int smallest = standing.allowed.begin()->size;
  if (!std::ranges::all_of(standing.allowed,
                           [&](const Point& point) { return point.size != smallest || has_pilot(point); }))
    return pilot_plan(standing, budget);
  // A round that would leave less than a third is not worth the fit after it.
  SamplePlan plan = SamplePlanner(standing).plan(3 * spent > budget / 1.5 ? budget : 3 * spent);
  return plan.seconds > spent ? std::optional(std::move(plan)) : std::nullopt;
}

}  // namespace mfss
