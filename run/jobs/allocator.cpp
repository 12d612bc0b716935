#include "run/jobs/allocator.hpp"

#include <algorithm>

#include "fit/analysis/store_fit.hpp"
#include "run/hardware/resources.hpp"

namespace mfss {
namespace {

/// Unless the one fit names its exponent. The q between the ends then come out well too. With W_c open the plan is for
/// W_c and ν, which all q share.
void add_ends_of_spectrum(const Study& study, std::vector<FitRequest>& fits) {
  FitRequest end = fits.front();
  if (end.table.quantity != Quantity::moments || end.table.q || end.table.exponent ||
      !end.options.constraints.holds(Parameter::critical))
    return;
  end.table.exponent = fit::Exponent::delta;
  const auto [lowest, highest] = std::ranges::minmax(study.states->q);
  for (const double q : std::set{lowest, highest}) {
    end.table.q = q;
    if (q < 0 || q > 1) fits.push_back(end);
  }
}

}  // namespace

Allocator::Allocator(Campaign campaign, RunOptions options)
    : campaign_(std::move(campaign)),
      options_(std::move(options)),
      work_{options_.hardware.threads.value_or(available_cores()), options_.stop},
      costs_(campaign_.study) {}

std::vector<SampleKind> Allocator::kinds() const {
  std::vector all{SampleKind::bar, SampleKind::lattice};
  std::erase_if(all, [&](SampleKind kind) { return !campaign_.study.has(kind); });
  return all;
}

std::map<int, double> Allocator::seconds_for(const Counts& points) {
  constexpr std::uint64_t kFullBatch = 10'000;  // so that a trial has the batches and the threads of a long run
  const std::map<SampleSize, Timing> timings = read_timings(options_.out, options_.hardware);
  std::map<int, double> seconds;
  std::map<SampleSize, std::uint64_t> untimed;
  for (const auto& [point, count] : points) {
    if (const auto timing = timings.find(point.sample_size()); timing != timings.end()) {
      seconds[point.size] = timing->second.seconds / static_cast<double>(timing->second.samples);
    } else {
      untimed[point.sample_size()] = kFullBatch;
    }
  }
  if (untimed.empty()) return seconds;
  for (const auto& [size, trial] : costs_.measured(Plan(options_.hardware, campaign_.study, untimed), points))
    seconds[size.side] = trial;
  return seconds;
}

double Allocator::spent_on(SampleKind kind) {
  if (!campaign_.study.has(kind)) return 0;
  const Counts stored = open_for(campaign_, options_.out, false).counts(kind);
  return Standing{.seconds = seconds_for(stored)}.cost_of(stored);
}

double Allocator::share_of(double budget, SampleKind kind, double of_bars) {
  // Bars give W_c and ν, and states the exponents, whose errors fall alike with the time.
  constexpr double kShareOfBars = 0.5;
  if (kind == SampleKind::lattice) return budget - of_bars;
  return campaign_.study.states ? std::clamp(budget - spent_on(SampleKind::lattice), 0.0, kShareOfBars * budget)
                                : budget;
}

FitRequest Allocator::with_bars_held(const Store& store, std::size_t number, FitRequest request) {
  if (store.study() == nullptr || !takes_critical_point_from_bars(*store.study(), request)) return request;
  auto& [bars, constraints] = held_[number];
  if (bars != store.counts(SampleKind::bar)) {
    request.options.work = work_;
    request.options.whole_table = false;
    OrRefusal<FittedTable> made = fit_store(store, request_for_bars(request));  // the plan for the bars names a refusal
    constraints = made ? held_by_bars(made->fit, request.options.constraints) : request.options.constraints;
    bars = store.counts(SampleKind::bar);
  }
  request.options.constraints = constraints;
  return request;
}

std::vector<FitRequest> Allocator::fits_of(SampleKind kind, const Counts& allowed, const Store& store) {
  std::vector<FitRequest> asked;
  for (const CampaignFit& fit : campaign_.fits) {
    if (quantity_of(campaign_.study, fit.request.table)->kind == kind) asked.push_back(fit.request);
  }
  if (asked.empty()) {
    const FitRequest usual = campaign_.fits.empty() || kind == SampleKind::lattice ? parse_fit_request(text::Settings())
                                                                                   : campaign_.fits.front().request;
    asked.push_back(kind == SampleKind::bar ? request_for_bars(usual) : usual);
  }
  if (kind == SampleKind::bar) return asked;
  std::vector<FitRequest> fits;
  for (std::size_t number = 0; number < asked.size(); ++number) {
    if (asked[number].each) {
      std::ranges::move(requests_for_each(allowed, asked[number]), std::back_inserter(fits));
    } else {
      fits.push_back(with_bars_held(store, number, asked[number]));
    }
  }
  for (FitRequest& request : fits) request.table.quantity = quantity_to_fit(campaign_.study, request);
  if (fits.size() == 1) add_ends_of_spectrum(campaign_.study, fits);
  return fits;
}

Standing Allocator::standing(SampleKind kind, const Counts& allowed) {
  const auto store = std::make_shared<const Store>(open_for(campaign_, options_.out, false));
  Standing standing{.study = campaign_.study,
                    .stored = store->counts(kind),
                    .fits = fits_of(kind, allowed, *store),
                    .table = [store](const TableRequest& request) { return table_from_store(*store, request); },
                    .work = work_};
  Counts points = of_kind(allowed, kind);
  for (const auto& [point, count] : points) standing.allowed.insert(point);
  points.insert(standing.stored.begin(), standing.stored.end());
  standing.seconds = seconds_for(points);
  return standing;
}

}  // namespace mfss
