#include "run/jobs/run.hpp"

#include <fmt/format.h>

#include <chrono>
#include <cmath>
#include <thread>

#include "fit/quantities/origin.hpp"
#include "host/store/atomic_file.hpp"
#include "host/text/words.hpp"
#include "run/campaign/campaign.hpp"
#include "run/hardware/resources.hpp"
#include "run/jobs/user_campaign.hpp"
#include "run/ranks/roles.hpp"
#include "run/work/worker.hpp"

namespace mfss {
namespace {

using Clock = std::chrono::steady_clock;

void check_model(const Campaign& campaign, const Store& store) {
  if (const auto differs = store.study() == nullptr ? std::nullopt : difference(*store.study(), campaign.study)) {
    throw std::invalid_argument(
        fmt::format("{} holds a different model than the campaign: {}; their samples cannot be "
                    "mixed, so choose another folder",
                    store.folder().string(), *differs));
  }
}

class Run {
 public:
  Run(const Campaign& campaign, RunOptions options) : campaign_(campaign), options_(std::move(options)) {
    if (!options_.notify) options_.notify = [](const std::string&) {};
    if (!options_.progress) options_.progress = [](const Progress&) {};
  }

  RunSummary operator()() {
    if (options_.ranks != nullptr) options_.hardware.share = options_.ranks->share();
    if (options_.ranks != nullptr && options_.ranks->rank() != 0)
      return {.computed =
                  follow_leader(*options_.ranks, campaign_.study, options_.out, options_.hardware, options_.stop)};
    Tally tally;
    try {
      tally = prepare_and_compute();
    } catch (const Stopped&) {
      tally.stopped = true;
    }
    if (!tally.errors.empty()) {
      throw std::runtime_error(fmt::format("{}\n{} new samples are saved in {}", text::join(tally.errors, "\n"),
                                           tally.samples, options_.out.string()));
    }
    RunSummary summary{.computed = tally.samples, .stopped = tally.stopped};
    summary.timings = timings_;
    finish(summary);
    return summary;
  }

 private:
  [[nodiscard]] double seconds() const { return std::chrono::duration<double>(Clock::now() - start_).count(); }
  [[nodiscard]] bool must_stop() const {
    return (options_.stop && options_.stop()) || seconds() > options_.time_limit.value_or(INFINITY);
  }

  /// The tally is `stopped` if samples are left.
  Tally prepare_and_compute() {
    Leader leader(options_.ranks);
    const Store before(options_.out, true, [this] {
      if (seconds() > 1 && must_stop()) throw Stopped();  // checking a large store takes a while
    });
    check_model(campaign_, before);
    check_same_draws(campaign_.study, before);
    WorkQueue queue(campaign_.samples, before.samples(), options_.shard, *campaign_.study.model);
    std::optional<double> strongest;
    for (const auto& [point, count] : campaign_.samples) strongest = std::max(strongest, std::optional(point.control));
    const Plan plan(options_.hardware, campaign_.study, queue.missing(), "grid.sizes", options_.notify, strongest);
    prepare_folder(options_.out);
    for (const std::string& message : before.set_aside_damaged())
      options_.notify(message + ", and its samples will be computed again");
    write_atomically(options_.out / kCampaignCopy, campaign_.text);

    for (const auto& [size, samples] : queue.missing()) {
      progress_.total += samples;
      cost_ += static_cast<double>(samples) * nominal_cost(plan.of(size).engine);
    }
    if (progress_.total == 0) return {};
    if (options_.ranks != nullptr) {
      options_.notify(
          fmt::format("{} MPI rank(s); the first has {} thread(s)", options_.ranks->count(), plan.threads()));
    }
    Tally tally = compute(plan, queue, leader);
    tally.stopped = tally.samples < progress_.total;
    return tally;
  }

  Tally compute(const Plan& plan, WorkQueue& queue, Leader& leader) {
    Recorder recorder(options_.out, campaign_.study);
    const double begun = seconds();
    const auto report = [&] {
      Tally tally = recorder.tally();
      const Tally others = leader.tally();
      tally.samples += others.samples;
      tally.errors.insert(tally.errors.end(), others.errors.begin(), others.errors.end());
      tally.stopped = tally.stopped || others.stopped;
      progress_.done = tally.samples;
      progress_.share = (tally.cost + others.cost) / cost_;
      progress_.seconds = seconds() - begun;
      options_.progress(progress_);
      return tally;
    };

    leader.begin(queue, plan.threads());
    const Autosave autosave(recorder);
    const Workers workers(campaign_.study, plan, queue, recorder);
    for (double next_look = 0; !workers.finished() || !leader.finished();) {
      if (seconds() >= next_look) {
        next_look = seconds() + 0.02;
        if (must_stop() || report().stopped) {
          recorder.stop();
          leader.stop();
        }
      }
      if (leader.serve() == 0) std::this_thread::sleep_for(std::chrono::milliseconds(leader.finished() ? 20 : 1));
    }
    recorder.save();
    timings_ = recorder.timings();
    progress_.last = true;
    return report();
  }

  void finish(RunSummary& summary) const {
    const Store store = open_for(campaign_, options_.out, false);
    for (const auto& [point, wanted] : campaign_.samples) {
      const auto stored = store.samples().find(point);
      summary.wanted += wanted;
      summary.stored += stored == store.samples().end() ? 0 : stored->second.count_below(wanted);
    }
    if (summary.stopped || campaign_.fits.empty()) return;
    if (summary.stored < summary.wanted) {
      options_.notify(
          "this share of the work is done, but the folder lacks the samples of other shards or machines, so the fits "
          "are left for later: run again once all are done or merged");
      return;
    }
    try {
      const int threads = options_.hardware.threads.value_or(available_cores());  // the other ranks are idle by now
      summary.fits = run_fits(campaign_, store, {.threads = threads, .stop = [this] { return must_stop(); }});
    } catch (const Stopped&) {
      summary.stopped = true;
    }
  }

  const Campaign& campaign_;

  RunOptions options_;
  Clock::time_point start_ = Clock::now();
  Progress progress_;
  std::map<SampleSize, Timing> timings_;
  double cost_ = 0;  ///< nominal, of all that this run has to do
};

}  // namespace

Store open_for(const Campaign& campaign, const std::filesystem::path& folder, bool verify) {
  Store store(folder, verify);
  check_model(campaign, store);
  return store;
}

RunSummary run(const Campaign& campaign, const RunOptions& options) {
  const bool speaks = options.notify && (options.ranks == nullptr || options.ranks->rank() == 0);
  if (speaks && has_no_transition(*campaign.study.model) && (options.budget || !campaign.fits.empty())) {
    options.notify(
        fmt::format("warning: the {} class has no transition in two dimensions, so no fit of these samples can be "
                    "quoted; the symplectic class has one",
                    name_of(campaign.study.model->symmetry)));
  }
  return options.budget ? run_with_budget(campaign, options) : Run(campaign, options)();
}

}  // namespace mfss
