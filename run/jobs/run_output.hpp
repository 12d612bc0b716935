// What a run and a dry run have to say: their progress, and their summary as JSON and as text.
#pragma once

#include "fit/analysis/fit_output.hpp"
#include "run/jobs/forecast.hpp"
#include "run/jobs/run.hpp"

namespace mfss {

Json to_json(const Forecast& forecast);
std::string to_text(const Forecast& forecast);

/// With the summary of each fit that could be made.
Json to_json(const RunSummary& summary);
std::string to_text(const Campaign& campaign, const RunSummary& summary, const std::filesystem::path& out);

/// Shows progress on standard error: a bar on a terminal, and in a log a plain line at intervals that grow to ten
/// minutes.
class ProgressDisplay {
 public:
  using Write = std::function<void(const std::string&)>;

  ProgressDisplay();
  /// Gives `write` what would go to standard error.
  ProgressDisplay(Write write, bool terminal);
  void operator()(const Progress& progress);

 private:
  Write write_;
  bool terminal_;
  double next_ = 0;  ///< seconds
};

/// For work whose items all cost the same: takes the items done and their total, and keeps the time itself.
std::function<void(std::size_t, std::size_t)> counting(std::function<void(const Progress&)> display);

}  // namespace mfss
