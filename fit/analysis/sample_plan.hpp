// How many samples each point should get, for the best error bars that a budget can buy. docs/planning.md explains it.
#pragma once

#include <map>
#include <set>

#include "fit/analysis/fit_output.hpp"
#include "fit/analysis/fit_source.hpp"
#include "fit/analysis/grid_fit.hpp"
#include "fit/planning/pilot.hpp"

namespace mfss {

/// Where a campaign stands with one kind of sample. All times are seconds of one core, or of one GPU.
struct Standing {
  [[nodiscard]] double cost_of(const Counts& counts) const;

  Study study = {};
  Counts stored;
  std::set<Point> allowed;                                          ///< the points that may get more
  std::map<int, double> seconds;                                    ///< of a sample, for each size of both
  std::vector<FitRequest> fits;                                     ///< if there are none, the default fit
  std::function<OrRefusal<fit::Table>(const TableRequest&)> table;  ///< of the stored samples
  Work work;
};

struct SamplePlan {
  struct Expected {
    std::string title;
    fit::Results<fit::Estimate> results;  ///< the pilot's values, with the 95% intervals that the plan should give
    fit::Results<double> even;            ///< the half-widths from equal counts of the same cost
  };

  Counts samples;      ///< with those that are stored
  double seconds = 0;  ///< of all of them
  std::vector<Expected> expected;
  std::vector<Warning> warnings;
  /// No fit has found a transition within the data, so the samples are spread evenly.
  bool misses = false;

  double seconds_of_bars = 0;

  /// What another number of states a sample would do.
  struct States {
    int count = 1;
    double gain = 1;     ///< by which it lowers the variance of a sample, against one state
    double seconds = 0;  ///< for the error bars of this plan
    double reach = 0;    ///< the mean distance of the last level from the target, in the smallest lattice
  };
  std::vector<States> states = {};
  int advised_states = 0;  ///< 0 if there is no advice
};

/// Fits the stored samples once, and then plans for any budget.
class SamplePlanner {
 public:
  /// `standing` must outlive it.
  explicit SamplePlanner(const Standing& standing);

  /// `budget` includes what is stored.
  [[nodiscard]] SamplePlan plan(double budget) const;
  /// For about the least budget that gives every fit these half-widths of W_c or ν. Throws std::invalid_argument if
  /// there is none.
  [[nodiscard]] SamplePlan plan_for(const fit::Results<double>& half_widths) const;
  /// A fit's estimate, even if it lies outside the data; nothing if no fit could be made.
  [[nodiscard]] std::optional<double> critical() const { return critical_; }

 private:
  std::optional<BadInput> add_fit(FitRequest request);
  /// Equally many wherever `used`, or what is stored if that is more.
  [[nodiscard]] std::vector<double> evenly(const std::vector<bool>& used, double budget) const;
  /// Raises `least` so that every size has its share of the time, spread over its points as `best` spreads it.
  void keep_ladder(const std::vector<double>& best, const std::vector<bool>& used, double budget,
                   std::vector<double>& least) const;

  const Standing& standing_;
  std::vector<Point> points_;
  std::vector<double> costs_, stored_;
  std::vector<bool> in_use_;  ///< has samples, and may get more
  std::vector<fit::Information> generous_, expected_;
  std::vector<std::string> titles_;
  SamplePlan blank_;  ///< with the warnings
  std::optional<double> critical_;
  double fewest_;
};

/// The next round of a run with a budget: first a pilot, and then plans for three times as much as is spent. Nothing
/// once the budget is. Throws std::invalid_argument if it is too small for a pilot.
std::optional<SamplePlan> next_round(const Standing& standing, double budget);

Json to_json(const SamplePlan& plan, const Study& study);
std::string to_text(const SamplePlan& plan, const Study& study);

}  // namespace mfss
