#include "mfss/campaign/run.hpp"

#include <fmt/core.h>

#include <chrono>
#include <cmath>
#include <thread>

#include "mfss/campaign/worker.hpp"
#include "mfss/store/atomic_file.hpp"
#include "mfss/text/words.hpp"

namespace mfss {
namespace {

using Clock = std::chrono::steady_clock;

void set_aside(const Store& store, const Notify& notify) {
  const std::filesystem::path folder = store.folder() / "damaged";
  for (const auto& [file, message] : store.damaged()) {
    prepare_folder(folder);
    std::error_code error;
    std::filesystem::rename(file, folder / (file.filename().string() + ".damaged"), error);
    if (error && error != std::errc::no_such_file_or_directory) {
      throw std::runtime_error(fmt::format("{}, and cannot be set aside: {}", message, error.message()));
    }
    notify(fmt::format("{}; it is now in {}, and its samples will be computed again", message, folder.string()));
  }
}

class Run {
 public:
  Run(const Campaign& campaign, RunOptions options) : campaign_(campaign), options_(std::move(options)) {
    if (!options_.notify) options_.notify = [](const std::string&) {};
    if (!options_.progress) options_.progress = [](const Progress&) {};
  }

  RunSummary operator()() {
    const Store before = open_for(campaign_, options_.out, true);
    WorkQueue queue(campaign_.samples, before.samples(), options_.shard);
    const Plan plan(options_.hardware, campaign_.model, queue.missing(), "grid.sizes", options_.notify);
    prepare_folder(options_.out);
    set_aside(before, options_.notify);
    write_atomically(options_.out / kCampaignCopy, campaign_.text);

    const Tally tally = compute(plan, queue);
    if (!tally.errors.empty()) {
      throw std::runtime_error(fmt::format("{}\n{} new samples are saved in {}", text::join(tally.errors, "\n"),
                                           tally.samples, options_.out.string()));
    }
    RunSummary summary{.computed = tally.samples, .stopped = tally.samples < progress_.total};
    finish(summary, plan.threads());
    return summary;
  }

 private:
  [[nodiscard]] double seconds() const { return std::chrono::duration<double>(Clock::now() - start_).count(); }
  [[nodiscard]] bool must_stop() const {
    return (options_.stop && options_.stop()) || seconds() > options_.time_limit.value_or(INFINITY);
  }

  Tally compute(const Plan& plan, WorkQueue& queue) {
    double cost = 0;
    for (const auto& [size, samples] : queue.missing()) {
      progress_.total += samples;
      cost += static_cast<double>(samples) * nominal_cost(plan.of(size).engine);
    }
    if (progress_.total == 0) return {};
    Recorder recorder(options_.out, campaign_.model);
    const double begun = seconds();
    const auto report = [&] {
      const Tally tally = recorder.tally();
      progress_.done = tally.samples;
      progress_.share = tally.cost / cost;
      progress_.seconds = seconds() - begun;
      options_.progress(progress_);
    };

    const Workforce workforce(campaign_.model, plan, queue, recorder);
    while (!workforce.finished()) {
      if (must_stop() && !recorder.stopping()) {
        recorder.stop();
        recorder.save();  // now, since a kill often follows
      }
      recorder.save_if_due();
      report();
      std::this_thread::sleep_for(std::chrono::milliseconds(20));
    }
    recorder.save();
    progress_.last = true;
    report();
    return recorder.tally();
  }

  void finish(RunSummary& summary, int threads) const {
    const Store store = open_for(campaign_, options_.out, false);
    for (const auto& [point, wanted] : campaign_.samples) {
      const auto stored = store.samples().find(point);
      summary.wanted += wanted;
      summary.stored += stored == store.samples().end() ? 0 : stored->second.count_below(wanted);
    }
    if (summary.stopped || campaign_.fits.empty()) return;
    if (summary.stored < summary.wanted) {
      options_.notify(
          "this shard is done, but the folder lacks other shards' samples, so the fits are left for later: "
          "run again once all shards are done or merged");
      return;
    }
    try {
      summary.fits = run_fits(campaign_, store, {.threads = threads, .stop = [this] { return must_stop(); }});
    } catch (const fit::Stopped&) {
      summary.stopped = true;
    }
  }

  const Campaign& campaign_;
  RunOptions options_;
  Clock::time_point start_ = Clock::now();
  Progress progress_;
};

}  // namespace

Store open_for(const Campaign& campaign, const std::filesystem::path& folder, bool verify) {
  Store store(folder, verify);
  if (const auto differs = difference(store.model().value_or(campaign.model), campaign.model)) {
    throw std::invalid_argument(
        fmt::format("{} holds a different model than the campaign: {}; their samples cannot be "
                    "mixed, so choose another folder",
                    folder.string(), *differs));
  }
  return store;
}

RunSummary run(const Campaign& campaign, const RunOptions& options) { return Run(campaign, options)(); }

}  // namespace mfss
