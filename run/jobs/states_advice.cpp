#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "fit/analysis/fit_source.hpp"
#include "fit/estimates/estimator.hpp"
#include "host/base/errors.hpp"
#include "host/base/parallel.hpp"
#include "host/solve/panels.hpp"
#include "run/hardware/costs.hpp"
#include "run/hardware/records.hpp"
#include "run/hardware/resources.hpp"
#include "run/jobs/planning.hpp"

namespace mfss {
namespace {

/// The variances of the means of many states are then good to a seventh, and those of fewer states better.
constexpr int kTrialSamples = 96;

/// Samples of one lattice at one point, with all their states.
struct Pilot {
  Point point;
  std::vector<SampleRecord> records;
};

class TrialStream final : public SampleStream {
 public:
  TrialStream(const SampleKey& key, SampleRecord& record) : key_(key), record_(record) {}

  std::optional<SampleKey> next() override { return std::exchange(key_, std::nullopt); }
  void finished(const SampleKey& /*key*/, std::optional<SampleRecord> record) override {
    record_ = record.value_or(SampleRecord());
  }
  bool cancelled() override { return false; }

 private:
  std::optional<SampleKey> key_;
  SampleRecord& record_;
};

/// On a small lattice, since the correlations between states hardly change with its size.
Pilot run_trial(Study study, Point point, const RunOptions& options) {
  constexpr double kRows = 1000;
  const int smallest = point.size;
  study.states->count = kBlock;
  point.size = static_cast<int>(std::lround(std::pow(kRows, 1.0 / study.model->dimension))) / 2 * 2;
  if (!study.model->is_built_in()) point.size = smallest;  // a flux may not close round another
  Pilot pilot{point, std::vector<SampleRecord>(kTrialSamples)};
  parallel_for(kTrialSamples, {options.hardware.threads.value_or(available_cores()), options.stop}, [&](std::size_t i) {
    TrialStream stream(study.key_at(point, i), pilot.records[i]);
    compute_samples(study, engine_for(study, point.sample_size()), stream);
  });
  std::erase_if(pilot.records, [](const SampleRecord& record) { return record.moments.empty(); });
  return pilot;
}

class Advisor {
 public:
  Advisor(const Study& study, const TableRequest& request, Pilot pilot)
      : study_(study),
        pilot_(std::move(pilot)),
        observable_{request.exponent.value_or(fit::Exponent::alpha), q_of(study, request),
                    request.average.value_or(fit::Average::ensemble), study.model->dimension} {
    // The largest box up to a quarter of the side says the most in a fit.
    const std::vector<int> boxes = box_sizes(pilot_.point.size);
    const auto box =
        std::max<std::ptrdiff_t>(std::ranges::upper_bound(boxes, pilot_.point.size / 4) - boxes.begin() - 1, 0);
    box_ = boxes[box];
    place_ = (std::ranges::min_element(study.states->q, {}, [&](double q) { return std::abs(q - observable_.q); }) -
              study.states->q.begin()) *
                 boxes.size() +
             box;
  }

  /// Of the mean over so many states that follow each other in energy.
  [[nodiscard]] double variance(int count) const {
    fit::Estimator estimator = blank();
    for (const SampleRecord& record : pilot_.records) {
      std::vector<int> rising(record.energies.size());
      std::iota(rising.begin(), rising.end(), 0);
      std::ranges::sort(rising, {}, [&](int state) { return record.energies[state]; });
      for (std::size_t first = 0; first + count <= rising.size(); first += count)
        add(estimator, record, std::span(rising).subspan(first, count));
    }
    fit::Table table;
    if (estimator.add_to(table, observable_.exponent)) return NAN;  // a moment is not finite
    return std::pow(table.blocks[0].errors[0], 2) * static_cast<double>(estimator.samples());
  }

  [[nodiscard]] double reach(int count, int size) const {
    double sum = 0;
    for (const SampleRecord& record : pilot_.records)
      sum += std::abs(record.energies[count - 1] - study_.target_at(record.control));
    return sum / static_cast<double>(pilot_.records.size()) *
           std::pow(1.0 * pilot_.point.size / size, study_.model->dimension);
  }

  /// How far the mean over all states lies from the value at the target, and its error. The first change with the
  /// energy that does not cancel goes as its square, and is then two thirds of the difference between the outer and the
  /// inner half.
  [[nodiscard]] std::pair<double, double> shift() const {
    std::vector<int> states(pilot_.records[0].energies.size() / 2 * 2);
    std::iota(states.begin(), states.end(), 0);
    constexpr std::size_t kGroups = 32;  // of samples, for the error
    std::array halves{blank(kGroups), blank(kGroups)};
    for (const SampleRecord& record : pilot_.records) {
      add(halves[0], record, std::span(states).first(states.size() / 2));
      add(halves[1], record, std::span(states).last(states.size() / 2));
    }
    const auto without = [&](std::size_t group) {
      std::vector<std::uint8_t> weights(kGroups, 1);
      if (group < kGroups) weights[group] = 0;
      return 2 *
             (halves[1].resampled(observable_.exponent, weights)[0] -
              halves[0].resampled(observable_.exponent, weights)[0]) /
             3;
    };
    double square = 0;  // by the jackknife
    for (std::size_t group = 0; group < kGroups; ++group) square += std::pow(without(group) - without(kGroups), 2);
    return {without(kGroups), std::sqrt(square)};
  }

 private:
  [[nodiscard]] fit::Estimator blank(std::size_t groups = 0) const {
    return {observable_, pilot_.point.control, 1.0 * pilot_.point.size, {box_}, groups};
  }

  void add(fit::Estimator& estimator, const SampleRecord& record, std::span<const int> states) const {
    Moments picked;
    for (const int state : states) {
      picked.r.push_back(record.moments[state].r[place_]);
      picked.s.push_back(record.moments[state].s[place_]);
    }
    estimator.add(picked.r, picked.s);
  }

  const Study& study_;
  Pilot pilot_;
  fit::Observable observable_;
  double box_ = 1;
  std::size_t place_ = 0;  ///< among a state's moments
};

/// Those of the smallest lattice, in the middle of its range.
Pilot stored_pilot(const Store& store) {
  constexpr std::size_t kMostRecords = 20'000;  // more would only take memory
  const int size = store.sizes().front();
  std::vector<Point> points;
  for (const auto& [point, indices] : store.samples()) {
    if (point.sample_size() == SampleSize{size}) points.push_back(point);
  }
  Pilot pilot{points[points.size() / 2]};
  if (store.study()->states->count == 1) return pilot;
  store.read_records({size}, [&](SampleRecord& record) {
    if (record.control == pilot.point.control && pilot.records.size() * record.moments.size() < 16 * kMostRecords)
      pilot.records.push_back(std::move(record));
  });
  return pilot;
}

/// Of the plan's samples, if they had so many states.
double seconds_with(int states, const SamplePlan& plan, Study study, const RunOptions& options) {
  // Only the size that takes most of the time is tried, and the others follow it by the model of the costs.
  constexpr double kLongestTrial = 0.5;
  study.states->count = states;
  const Counts lattices = of_kind(plan.samples, SampleKind::lattice);
  std::map<int, double> nominal;
  for (const auto& [point, count] : lattices)
    nominal[point.size] += static_cast<double>(count) * nominal_cost(engine_for(study, {point.size}));
  const SampleSize size{std::ranges::max_element(nominal, {}, [](const auto& each) { return each.second; })->first};
  const Plan dearest(options.hardware, study, {{size, 10'000}});
  Costs costs(study);
  costs.measured(dearest, lattices, kLongestTrial);
  EngineSpec engine = dearest.of(size).engine;
  double sum = 0;
  for (const auto& [point, count] : lattices) {
    engine.size = point.size;
    sum += static_cast<double>(count) * costs.predicted(engine);
  }
  return sum;
}

}  // namespace

void advise_on_states(SamplePlan& plan, const Campaign& campaign, const RunOptions& options) {
  const auto is_of_moments = [&](const CampaignFit& each) {
    return quantity_of(campaign.study, each.request.table) == Quantity::moments;
  };
  const auto request = std::ranges::find_if(campaign.fits, is_of_moments);
  const Store store(options.out);
  if (plan.samples.empty() || store.sizes().empty() || (request == campaign.fits.end() && !campaign.fits.empty()))
    return;
  const TableRequest table = request == campaign.fits.end() ? TableRequest() : request->request.table;
  const Study& study = campaign.study;
  const int states = study.states->count;
  Pilot pilot = stored_pilot(store);
  const Point smallest = pilot.point;
  const bool is_enough = std::ssize(pilot.records) >= kTrialSamples;
  if (is_enough) {
    const Advisor stored(study, table, pilot);
    const auto [shift, error] = stored.shift();
    constexpr double kStandardErrors = 3.5;  // which chance gives once in a thousand plans
    const std::uint64_t count = plan.samples.contains(smallest) ? plan.samples.at(smallest) : pilot.records.size();
    const double planned = std::sqrt(stored.variance(states) / static_cast<double>(count));
    if (std::abs(shift) > std::max(kStandardErrors * error, planned)) {
      add_warning(plan, "states_reach_far",
                  fmt::format("at L = {} the {} states of a sample reach {:.2g} in energy, which shifts the exponent "
                              "by {:.2g}, where its error will be {:.2g}; take fewer states, or leave that size out",
                              smallest.size, states, stored.reach(states, smallest.size), shift, planned));
    }
  }
  const bool has_all = is_enough && states >= kBlock;
  constexpr double kLongestTrialSample = 0.05;  // seconds
  Study with_block = study;
  with_block.states->count = kBlock;
  const bool has_trial = study.model->is_built_in() ||
                         (nominal_cost(engine_for(with_block, smallest.sample_size())) < kLongestTrialSample &&
                          cells_of(smallest.size, study.model->dimension) > 8 * kBlock);
  if (plan.misses || (!has_all && (states > kBlock || !has_trial))) return;
  const Advisor advisor(study, table, has_all ? std::move(pilot) : run_trial(study, smallest, options));
  double at_present = 0;
  for (const int count : std::set{1, 2, 4, kBlock, states}) {
    const double gain = advisor.variance(1) / advisor.variance(count);
    if (std::isnan(gain)) continue;
    try {
      plan.states.push_back(
          {count, gain, seconds_with(count, plan, study, options) / gain, advisor.reach(count, smallest.size)});
    } catch (const std::invalid_argument&) {  // so many states do not fit in the memory
      continue;
    }
    if (count == states) at_present = plan.states.back().seconds;
  }
  if (at_present == 0) return plan.states.clear();
  // A smaller gain is within the noise of the trials, and not worth a new folder.
  constexpr double kWorthChanging = 1.25;
  const SamplePlan::States best = std::ranges::min(plan.states, {}, &SamplePlan::States::seconds);
  plan.advised_states = kWorthChanging * best.seconds < at_present ? best.count : states;
  const double of_states = plan.seconds - plan.seconds_of_bars;
  for (SamplePlan::States& each : plan.states)
    each.seconds = plan.seconds_of_bars + of_states * each.seconds / at_present;
}

}  // namespace mfss
