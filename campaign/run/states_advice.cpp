#include "campaign/run/states_advice.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "analysis/bar_tables.hpp"
#include "analysis/spacing_tables.hpp"
#include "campaign/hardware/records.hpp"
#include "campaign/hardware/resources.hpp"
#include "campaign/hardware/samples.hpp"
#include "campaign/run/forecast.hpp"
#include "host/base/parallel.hpp"
#include "host/solve/panels.hpp"
#include "host/text/warnings.hpp"

namespace mfss {
namespace {

/// The variances of the means of many states are then good to a seventh, and those of fewer states better.
constexpr int kTrialSamples = 96;

/// Samples of one lattice at one point, with all their states.
struct Pilot {
  GridPoint point;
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
Pilot run_trial(StoreModel model, GridPoint point, const RunOptions& options) {
  constexpr double kRows = 1000;
  model.states = kBlock;
  point.size = static_cast<int>(std::lround(std::pow(kRows, 1.0 / model.dimension))) / 2 * 2;
  Pilot pilot{point, std::vector<SampleRecord>(kTrialSamples)};
  parallel_for(kTrialSamples, {options.hardware.threads.value_or(available_cores()), options.stop}, [&](std::size_t i) {
    TrialStream stream(key_at(model, point.size, point.disorder, i), pilot.records[i]);
    make_record_engine(model, engine_for(model, point.size))->run(stream);
  });
  std::erase_if(pilot.records, [](const SampleRecord& record) { return record.moments.empty(); });
  return pilot;
}

class Advisor {
 public:
  Advisor(const StoreModel& model, const TableRequest& request, Pilot pilot)
      : model_(model),
        pilot_(std::move(pilot)),
        observable_{request.exponent.value_or(fit::Exponent::alpha), request.q.value_or(0),
                    request.average.value_or(fit::Average::ensemble), model.dimension} {
    // The largest box up to a quarter of the side says the most in a fit.
    const std::vector<int> boxes = box_sizes(pilot_.point.size);
    const auto box =
        std::max<std::ptrdiff_t>(std::ranges::upper_bound(boxes, pilot_.point.size / 4) - boxes.begin() - 1, 0);
    box_ = boxes[box];
    place_ = (std::ranges::min_element(model.q, {}, [&](double q) { return std::abs(q - observable_.q); }) -
              model.q.begin()) *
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
    std::vector<std::string> ignored;
    return std::pow(estimator.block(observable_.exponent, ignored).errors[0], 2) *
           static_cast<double>(estimator.samples());
  }

  [[nodiscard]] double reach(int count, int size) const {
    double sum = 0;
    for (const SampleRecord& record : pilot_.records)
      sum += std::abs(record.energies[count - 1] - (model_.fixed_disorder ? record.disorder : model_.energy));
    return sum / static_cast<double>(pilot_.records.size()) *
           std::pow(1.0 * pilot_.point.size / size, model_.dimension);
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
    return {observable_, pilot_.point.disorder, 1.0 * pilot_.point.size, {box_}, groups};
  }

  void add(fit::Estimator& estimator, const SampleRecord& record, std::span<const int> states) const {
    Moments picked;
    for (const int state : states) {
      picked.r.push_back(record.moments[state].r[place_]);
      picked.s.push_back(record.moments[state].s[place_]);
    }
    estimator.add(picked.r, picked.s);
  }

  const StoreModel& model_;
  Pilot pilot_;
  fit::Observable observable_;
  double box_ = 1;
  std::size_t place_ = 0;  ///< among a state's moments
};

/// Those of the smallest lattice, in the middle of its range.
Pilot stored_pilot(const Store& store) {
  constexpr std::size_t kMostRecords = 20'000;  // more would only take memory
  const int size = store.sizes().front();
  std::vector<GridPoint> points;
  for (const auto& [point, indices] : store.samples()) {
    if (point.size == size) points.push_back(point);
  }
  Pilot pilot{points[points.size() / 2]};
  if (store.model()->states == 1) return pilot;
  store.read_records(size, [&](SampleRecord& record) {
    if (record.disorder == pilot.point.disorder && pilot.records.size() * record.moments.size() < 16 * kMostRecords)
      pilot.records.push_back(std::move(record));
  });
  return pilot;
}

/// Of the plan's samples, if they had so many states.
double seconds_with(int states, const SamplePlan& plan, StoreModel model, const RunOptions& options) {
  // Only the size that takes most of the time is tried, and the others follow it by the model of the costs.
  constexpr double kLongestTrial = 0.5;
  model.states = states;
  std::map<int, double> nominal;
  for (const auto& [point, count] : plan.samples)
    nominal[point.size] += static_cast<double>(count) * nominal_cost(engine_for(model, point.size));
  const int size = std::ranges::max_element(nominal, {}, [](const auto& each) { return each.second; })->first;
  const Campaign trial{.model = model, .samples = {{plan.samples.lower_bound({size, -INFINITY})->first, 10'000}}};
  double sum = 0;
  for (const auto& [each, cost] : nominal) sum += cost;
  return sum * forecast(trial, {.hardware = options.hardware}, kLongestTrial).sizes.at(0).seconds_per_sample /
         nominal_cost(engine_for(model, size));
}

}  // namespace

void advise_on_states(SamplePlan& plan, const Campaign& campaign, const RunOptions& options) {
  const auto is_of_moments = [](const FitRequest& each) {
    return !is_of_bars(each.table, true) && !is_of_spacings(each.table);
  };
  const auto request = std::ranges::find_if(campaign.fits, is_of_moments);
  const Store store(options.out);
  if (plan.samples.empty() || store.samples().empty() || (request == campaign.fits.end() && !campaign.fits.empty()))
    return;
  const TableRequest table = request == campaign.fits.end() ? TableRequest() : request->table;
  const StoreModel& model = campaign.model;
  Pilot pilot = stored_pilot(store);
  const GridPoint smallest = pilot.point;
  const bool is_enough = std::ssize(pilot.records) >= kTrialSamples;
  if (is_enough) {
    const Advisor stored(model, table, pilot);
    const auto [shift, error] = stored.shift();
    constexpr double kStandardErrors = 3.5;  // which chance gives once in a thousand plans
    const std::uint64_t count = plan.samples.contains(smallest) ? plan.samples.at(smallest) : pilot.records.size();
    const double planned = std::sqrt(stored.variance(model.states) / static_cast<double>(count));
    if (std::abs(shift) > std::max(kStandardErrors * error, planned)) {
      add_warning(plan, "states_reach_far",
                  fmt::format("at L = {} the {} states of a sample reach {:.2g} in energy, which shifts the exponent "
                              "by {:.2g}, where its error will be {:.2g}; take fewer states, or leave that size out",
                              smallest.size, model.states, stored.reach(model.states, smallest.size), shift, planned));
    }
  }
  const bool has_all = is_enough && model.states >= kBlock;
  if (plan.misses || (!has_all && model.states > kBlock)) return;
  const Advisor advisor(model, table, has_all ? std::move(pilot) : run_trial(model, smallest, options));
  double at_present = 0;
  for (const int count : std::set{1, 2, 4, kBlock, model.states}) {
    try {
      const double gain = advisor.variance(1) / advisor.variance(count);
      plan.states.push_back(
          {count, gain, seconds_with(count, plan, model, options) / gain, advisor.reach(count, smallest.size)});
    } catch (
        const std::invalid_argument&) {  // so many states do not fit in the memory, or their moments are not finite
      continue;
    }
    if (count == model.states) at_present = plan.states.back().seconds;
  }
  if (at_present == 0) return plan.states.clear();
  // A smaller gain is within the noise of the trials, and not worth a new folder.
  constexpr double kWorthChanging = 1.25;
  const SamplePlan::States best = std::ranges::min(plan.states, {}, &SamplePlan::States::seconds);
  plan.advised_states = kWorthChanging * best.seconds < at_present ? best.count : model.states;
  const double of_states = plan.seconds - plan.seconds_of_bars;
  for (SamplePlan::States& each : plan.states)
    each.seconds = plan.seconds_of_bars + of_states * each.seconds / at_present;
}

}  // namespace mfss
