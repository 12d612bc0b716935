// The one model of what a sample costs. The table of engines says how the time grows with the lattice, and a few
// measurements on this machine set the scale. Budgets, plans, dry runs, `auto` and `mfss bench` all go by it.
#pragma once

#include "cuda/work.hpp"
#include "run/hardware/plan.hpp"

namespace mfss {

/// The rate at which a device gives states or walks along bars, with all its workers busy as they are in a run.
struct RateRequest {
  EngineSpec engine;
  int engines = 1;  ///< side by side, each with its own thread
  double disorder = 0;
  /// No sample is begun that is not expected to end within them, but for each engine's first batch.
  double seconds = 0;
  double cut_off = 0;  ///< seconds, after which the samples under way are given up
  std::function<bool()> stop;
};

struct Rate {
  std::uint64_t states = 0;       ///< that were found and reduced to their moments; or slices
  double per_second = 0;          ///< of those, or of the slices of bars
  cuda::ModelledTime modelled;    ///< for the same launches, on a GPU
  double samples_per_second = 0;  ///< solved or not
};

Rate measure_rate(const Study& study, const RateRequest& request);

/// Seconds for a sample, of one core or of one GPU.
class Costs {
 public:
  /// In seconds, by the table of engines. A sample that would take longer is scaled from a smaller one.
  static constexpr double kLongestTrial = 2;

  explicit Costs(Study study) : study_(std::move(study)) {}

  void add(const EngineSpec& engine, double seconds);
  /// From the nearest size that has been measured with this device and solver; there must be one.
  [[nodiscard]] double predicted(const EngineSpec& engine) const;
  /// The same after a trial at this value of the control parameter, unless that has been made already.
  double measured(const EngineSpec& engine, double control, double longest_trial = kLongestTrial);
  /// For each size of these points that the plan has, in the middle of its range.
  std::map<SampleSize, double> measured(const Plan& plan, const Counts& points, double longest_trial = kLongestTrial);

 private:
  using Family = std::tuple<std::optional<int>, Solver, SampleKind>;  ///< with the number of the GPU

  static Family family_of(const EngineSpec& engine);

  Study study_;
  std::map<Family, std::map<int, double>> scales_;  ///< by size: the measured time over the nominal one
};

/// For choosing between the solvers of a GPU: the seconds for a critical sample of the engine's own size. Where the
/// filter would take long, they come from the rate of its kernel.
double trial_on_gpu(EngineSpec engine);

/// What the rounds of a budget have measured in this folder, with this kind of hardware.
std::map<SampleSize, Timing> read_timings(const std::filesystem::path& folder, const Hardware& hardware);
void add_timings(const std::filesystem::path& folder, const Hardware& hardware,
                 const std::map<SampleSize, Timing>& more);

}  // namespace mfss
