// What a run is asked, and what it has done.
#pragma once

#include <filesystem>

#include "mfss/fit.hpp"
#include "mfss/sample.hpp"

namespace mfss {

class Ranks;

enum class Solver : std::uint8_t { automatic, filter, direct };

/// A process's part of a machine on which several ranks run.
struct NodeShare {
  std::optional<int> cores;
  int processes = 1;                      ///< that share the memory
  int gpu_sharers = 1, gpu_position = 0;  ///< the processes that see the same GPUs, and this one's place among them
  /// Where the GPUs' UUIDs are known: those that were dealt to this process, each with the number of its users.
  std::map<std::string, int> dealt_gpus = {};
};

/// What the user asked for.
struct Hardware {
  std::string device = "auto";
  Solver solver = Solver::automatic;
  std::optional<int> threads;         ///< default: all that the process may use
  std::optional<std::size_t> memory;  ///< in bytes; likewise
  NodeShare share;                    ///< within which the defaults stay
};

using Notify = std::function<void(const std::string&)>;

/// Share number `index` (from 0) of `count`. The samples are dealt in turn, so the shares cost the same.
struct Shard {
  std::uint64_t index = 0, count = 1;
};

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

struct SavedFit {
  std::string name;  ///< of its files in DIR/fits, without the extension
  fit::Table table;
  std::optional<fit::Fit> fit;  ///< nothing if the data would not allow it
  std::string error;            ///< why not
};

/// The time that the samples of one size have taken: of cores or, if GPUs take the size, of those alone.
struct Timing {
  double seconds = 0;
  std::uint64_t samples = 0;
};

struct RunSummary {
  std::uint64_t computed = 0;  ///< by this run
  std::uint64_t stored = 0, wanted = 0;
  bool stopped = false;  ///< early; running again resumes
  std::vector<SavedFit> fits;
  std::map<SampleSize, Timing> timings = {};   ///< of this process, by size
  std::optional<double> spent = std::nullopt;  ///< of a budget
};

}  // namespace mfss
