// The one allocator of computing time, for `mfss run --budget` and `mfss plan`. It shares a budget between bars and
// lattices, and says where each kind stands. fit/analysis/sample_plan.hpp then shares each part between the points.
#pragma once

#include "fit/analysis/sample_plan.hpp"
#include "run/hardware/costs.hpp"
#include "run/jobs/run.hpp"

namespace mfss {

class Allocator {
 public:
  /// For the folder `options.out`, as it is at each call.
  Allocator(Campaign campaign, RunOptions options);

  /// The kinds that the campaign has, in the order in which they are served: the bars tell the states where to go.
  [[nodiscard]] std::vector<SampleKind> kinds() const;

  /// The seconds of the stored samples of this kind; 0 if the campaign has none of it.
  double spent_on(SampleKind kind);
  /// The part of a budget that this kind may take, with what it has taken already. The lattices get all that the bars
  /// leave, when those take `of_bars`.
  double share_of(double budget, SampleKind kind, double of_bars);

  /// With these points as the ones that may get more samples.
  Standing standing(SampleKind kind, const Counts& allowed);
  /// The campaign's fits of this kind, or the default one. Those of states hold what the stored bars give.
  std::vector<FitRequest> fits_of(SampleKind kind, const Counts& allowed, const Store& store);

 private:
  /// Of a sample, for each size of these points: what rounds in the folder have measured, or else a trial now.
  std::map<int, double> seconds_for(const Counts& points);
  /// Unchanged unless the store's bars give W_c.
  FitRequest with_bars_held(const Store& store, std::size_t number, FitRequest request);

  Campaign campaign_;
  RunOptions options_;
  Work work_;
  Costs costs_;
  /// For each fit by its number: the bars that were fitted for it, and what they gave.
  std::map<std::size_t, std::pair<Counts, fit::Constraints>> held_;
};

}  // namespace mfss
