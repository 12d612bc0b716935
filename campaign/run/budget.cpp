#include "campaign/run/budget.hpp"

#include <cmath>

#include "campaign/file/budgeted.hpp"
#include "campaign/file/kinds.hpp"
#include "campaign/hardware/resources.hpp"
#include "campaign/ranks/follower.hpp"
#include "campaign/run/planning.hpp"
#include "host/base/errors.hpp"
#include "host/store/atomic_file.hpp"
#include "host/text/words.hpp"

namespace mfss {
namespace {

class Rounds {
 public:
  Rounds(const Campaign& campaign, const RunOptions& options)
      : campaign_(campaign), options_(options), budget_(*options.budget) {
    if (options.shard.count > 1)
      throw bad_input("{} plans from all samples, so it cannot go with {}; use MPI, or {} and then shards",
                      setting("budget"), setting("shard"), operation("plan"));
    if (!options_.notify) options_.notify = [](const std::string&) {};
    options_.budget.reset();
    options_.time_limit.reset();  // one limit for all rounds together
    options_.stop = [stop = options.stop, limit = options.time_limit.value_or(INFINITY),
                     start = std::chrono::steady_clock::now()] {
      return (stop && stop()) ||
             std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count() > limit;
    };
    if (options.ranks != nullptr) options_.hardware.share = options.ranks->share();
  }

  RunSummary run_all() {
    while (std::filesystem::exists(file_of(rounds_ + 1))) ++rounds_;
    RunSummary total;
    Standing standing = standing_now();
    try {
      for (std::optional<Campaign> round = unfinished(standing); round || (round = next(standing)); round.reset()) {
        round->fits.clear();
        const RunSummary done = run(*round, options_);
        add_timings(options_.out, options_.hardware, done.timings);
        const std::uint64_t computed = total.computed + done.computed;
        total = done;
        total.computed = computed;
        standing = standing_now();
        if (done.stopped || done.stored < done.wanted) throw Stopped();
      }
      const std::uint64_t computed = total.computed;
      total = run(with_samples(campaign_, standing.stored, "The samples of a run with a budget."), options_);
      total.computed += computed;
    } catch (const Stopped&) {
      total.stopped = true;
    }
    total.spent = standing.cost_of(standing.stored);
    return total;
  }

 private:
  [[nodiscard]] std::filesystem::path file_of(int round) const {
    return options_.out / "budget" / fmt::format("round-{}.toml", round);
  }

  Standing standing_now() {
    Standing standing = standing_of(campaign_, options_, trials_);
    standing.work = {options_.hardware.threads.value_or(available_cores()), options_.stop};
    return standing;
  }

  /// Sets the last saved plan aside if it is damaged, so that its round is planned again.
  std::optional<Campaign> last_plan() {
    if (rounds_ == 0) return std::nullopt;
    const std::filesystem::path file = file_of(rounds_);
    try {
      return read_campaign_of({.users = campaign_.model.is_users()}, file);
    } catch (const std::invalid_argument& damage) {
      std::filesystem::rename(file, file.string() + ".damaged");
      options_.notify(fmt::format("{}; it is now {}.damaged, and will be made again", damage.what(), file.string()));
      --rounds_;
      return std::nullopt;
    }
  }

  /// The last saved plan, if it lacks samples and this budget and this grid allow them.
  std::optional<Campaign> unfinished(const Standing& standing) {
    const std::optional<Campaign> saved = last_plan();
    if (!saved) return std::nullopt;
    SampleCounts samples = standing.stored;
    for (const auto& [point, count] : saved->samples) {
      if (standing.allowed.contains(point)) samples[point] = std::max(samples[point], count);
    }
    constexpr double kOverrun = 1.1;  // the costs have been measured again since it was made
    if (samples == standing.stored || standing.cost_of(samples) > kOverrun * budget_) return std::nullopt;
    options_.notify(fmt::format("resuming round {}", rounds_));
    return with_samples(campaign_, samples, fmt::format("Round {} of a run with a budget.", rounds_));
  }

  std::optional<Campaign> next(const Standing& standing) {
    const std::optional<SamplePlan> plan = next_round(standing, budget_);
    if (!plan) return std::nullopt;
    for (const std::string& warning : plan->warnings) options_.notify("warning: " + warning);
    // A pilot can miss a crossing by noise. After a second round it is the window's fault.
    if (plan->misses && standing.cost_of(standing.stored) > budget_ / 5) {
      options_.notify("the rest of the budget is kept, since more samples on this grid would not find the transition");
      return std::nullopt;
    }
    const std::string text = fmt::format("round {}: {}", ++rounds_, to_text(*plan, campaign_.model.control()));
    options_.notify(std::string(text::trim(text)));
    Campaign round = with_samples(campaign_, plan->samples, text);
    prepare_folder(file_of(rounds_).parent_path());
    write_atomically(file_of(rounds_), round.text);
    return round;
  }

  const Campaign& campaign_;
  RunOptions options_;
  double budget_;
  int rounds_ = 0;
  std::map<int, double> trials_;
};

}  // namespace

RunSummary run_with_budget(const Campaign& campaign, const RunOptions& options) {
  if (options.ranks != nullptr && options.ranks->rank() != 0) {
    Hardware hardware = options.hardware;
    hardware.share = options.ranks->share();
    return {.computed = follow_rounds(*options.ranks, campaign.model, options.out, hardware, options.stop)};
  }
  const auto dismiss = [&] {
    if (options.ranks != nullptr) dismiss_followers(*options.ranks);
  };
  try {
    if (!(*options.budget > 0 && std::isfinite(*options.budget)))
      throw bad_input("{} must be finite and above 0", setting("budget"));
    RunSummary summary = Rounds(campaign, options).run_all();
    dismiss();
    return summary;
  } catch (...) {
    dismiss();
    throw;
  }
}

}  // namespace mfss
