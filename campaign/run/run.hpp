// `mfss run`: computes the samples that a folder lacks, and then the campaign's fits.
#pragma once

#include "campaign/file/campaign.hpp"
#include "campaign/ranks/ranks.hpp"
#include "campaign/run/fits.hpp"
#include "campaign/work/recorder.hpp"
#include "campaign/work/work_queue.hpp"

namespace mfss {

struct Progress {
  std::uint64_t done = 0, total = 0;  ///< samples of this run
  double share = 0;                   ///< of its work, weighted by cost
  double seconds = 0;
  bool last = false;
};

/// The functions are all called on the thread that calls `run`, and each may be empty.
struct RunOptions {
  std::filesystem::path out;
  Hardware hardware;
  Shard shard;
  std::optional<double> time_limit;  ///< in seconds
  std::function<bool()> stop;
  std::function<void(const Progress&)> progress;
  Notify notify;
  /// If there are several, each calls `run`. Only rank 0 reports, fits, and gets more of a summary than `computed`.
  Ranks* ranks = nullptr;
  /// Seconds of computing, summed over cores or over GPUs, with those of the samples that are stored. The campaign's
  /// points are then those that may be used, and a plan decides their samples.
  std::optional<double> budget = std::nullopt;
};

struct RunSummary {
  std::uint64_t computed = 0;  ///< by this run
  std::uint64_t stored = 0, wanted = 0;
  bool stopped = false;  ///< early; running again resumes
  std::vector<SavedFit> fits;
  std::map<int, Timing> timings = {};          ///< of this process, by size
  std::optional<double> spent = std::nullopt;  ///< of a budget
};

/// Throws std::invalid_argument before any work starts, or std::runtime_error after saving all that was finished.
RunSummary run(const Campaign& campaign, const RunOptions& options);

/// The store in `folder`. Throws std::invalid_argument, naming the difference, if it holds another model.
Store open_for(const Campaign& campaign, const std::filesystem::path& folder, bool verify);

}  // namespace mfss
