#include "campaign/run/budget.hpp"

#include <algorithm>
#include <cmath>
#include <ranges>

#include "analysis/bar_tables.hpp"
#include "analysis/store_fit.hpp"
#include "campaign/file/budgeted.hpp"
#include "campaign/file/kinds.hpp"
#include "campaign/hardware/resources.hpp"
#include "campaign/ranks/follower.hpp"
#include "campaign/run/planning.hpp"
#include "campaign/run/planning_bars.hpp"
#include "host/base/errors.hpp"
#include "host/store/atomic_file.hpp"
#include "host/text/words.hpp"

namespace mfss {
namespace {

class Rounds {
 public:
  Rounds(Campaign campaign, const RunOptions& options)
      : campaign_(std::move(campaign)), options_(options), whole_budget_(*options.budget) {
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
    try {
      if (!campaign_.bars.empty()) spend(true, whole_budget_ * (campaign_.samples.empty() ? 1 : kShareOfBars));
      if (!campaign_.samples.empty() && !campaign_.bars.empty()) move_states_to_critical_point();
      if (!campaign_.samples.empty()) spend(false, whole_budget_ - spent_on_bars_);
      add(run(with_samples(campaign_, stored_, "The samples of a run with a budget."), options_));
    } catch (const Stopped&) {
      total_.stopped = true;
    }
    total_.spent = spent_on_bars_ + spent_on_lattices_;
    return total_;
  }

 private:
  void spend(bool on_bars, double budget) {
    std::tie(of_bars_, budget_, rounds_) = std::tuple(on_bars, budget, 0);
    while (std::filesystem::exists(file_of(rounds_ + 1))) ++rounds_;
    Standing standing = standing_now();
    for (std::optional<Campaign> round = unfinished(standing); round || (round = next(standing)); round.reset()) {
      round->fits.clear();
      add(run(*round, options_));
      add_timings(options_.out, options_.hardware, total_.timings);
      standing = standing_now();
      if (total_.stopped || total_.stored < total_.wanted) throw Stopped();
    }
    stored_.merge(as_all(standing.stored, of_bars_));
  }

  /// If every fit of the states takes W_c from the bars. A value on either side shows how the exponent moves with it.
  void move_states_to_critical_point() {
    constexpr double kStepsInRange = 10;  // of the bars; the curves are straight over one
    const auto follows_bars = [](const FitRequest& request) {
      return is_of_bars(request.table, true) || takes_critical_point_from_bars(request, true);
    };
    if (!std::ranges::all_of(campaign_.fits, follows_bars)) return;
    const fit::Constraints known = standing_of(campaign_, options_, trials_, false).fits.front().options.constraints;
    if (!known.holds("Wc"))
      return options_.notify("the bars give no critical point, so the states take the whole range");
    const auto [first, last] = std::ranges::minmax(campaign_.bars | std::views::keys, {}, &GridPoint::disorder);
    const double step = (last.disorder - first.disorder) / kStepsInRange;
    const double unit = std::pow(10, std::floor(std::log10(step / 10)));
    const auto value_at = [&](int side) {
      return canonical_disorder(unit * std::round((known.held.at("Wc").value + side * step) / unit));
    };
    for (const auto& [point, count] : std::exchange(campaign_.samples, {})) {
      for (const int side : {-1, 0, 1}) {
        if (campaign_.model.fixed_disorder || campaign_.model.is_users() || value_at(side) >= kMinDisorder)
          campaign_.samples[{point.size, value_at(side)}] = count;
      }
    }
    options_.notify(
        fmt::format("the bars put {}_c at {}, so the states go there", campaign_.model.control(), value_at(0)));
  }

  void add(RunSummary done) {
    done.computed += total_.computed;
    total_ = std::move(done);
  }

  [[nodiscard]] std::filesystem::path file_of(int round) const {
    return options_.out / "budget" / fmt::format("{}round-{}.toml", of_bars_ ? "bars-" : "", round);
  }

  Standing standing_now() {
    Standing standing = standing_of(campaign_, options_, trials_, of_bars_);
    standing.work = {options_.hardware.threads.value_or(available_cores()), options_.stop};
    (of_bars_ ? spent_on_bars_ : spent_on_lattices_) = standing.cost_of(standing.stored);
    return standing;
  }

  /// With the bars that are done. Its fits are left out until there are samples of each kind.
  [[nodiscard]] Campaign round_with(const SampleCounts& counts, const std::string& comment) const {
    SampleCounts all = as_all(counts, of_bars_);
    all.insert(stored_.begin(), stored_.end());
    return with_samples(of_bars_ && !campaign_.samples.empty() ? without_fits(campaign_) : campaign_, all, comment);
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
    for (const auto& [point, count] : of_bars_ ? saved->bars : saved->samples) {
      if (standing.allowed.contains(point)) samples[point] = std::max(samples[point], count);
    }
    constexpr double kOverrun = 1.1;  // the costs have been measured again since it was made
    if (samples == standing.stored || standing.cost_of(samples) > kOverrun * budget_) return std::nullopt;
    options_.notify(fmt::format("resuming round {}", rounds_));
    return round_with(samples, fmt::format("Round {} of a run with a budget.", rounds_));
  }

  std::optional<Campaign> next(const Standing& standing) {
    std::optional<SamplePlan> plan = next_round(standing, budget_);
    if (!plan) return std::nullopt;
    for (const std::string& warning : plan->warnings) options_.notify("warning: " + warning);
    // A pilot can miss a crossing by noise. After a second round it is the window's fault.
    if (plan->misses && standing.cost_of(standing.stored) > budget_ / 5) {
      options_.notify("the rest of the budget is kept, since more samples on this grid would not find the transition");
      return std::nullopt;
    }
    const SampleCounts counts = plan->samples;
    if (of_bars_) plan->bars = std::exchange(plan->samples, {});
    const std::string text = fmt::format("round {}: {}", ++rounds_, to_text(*plan, campaign_.model.control()));
    options_.notify(std::string(text::trim(text)));
    Campaign round = round_with(counts, text);
    prepare_folder(file_of(rounds_).parent_path());
    write_atomically(file_of(rounds_), round.text);
    return round;
  }

  Campaign campaign_;
  RunOptions options_;
  double whole_budget_;
  RunSummary total_;
  SampleCounts stored_;  ///< of the kinds that are done
  double spent_on_bars_ = 0, spent_on_lattices_ = 0;
  // Of the kind whose turn it is.
  bool of_bars_ = false;
  double budget_ = 0;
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
