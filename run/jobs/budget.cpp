#include <algorithm>
#include <cmath>
#include <ranges>

#include "fit/analysis/fit_source.hpp"
#include "fit/analysis/store_fit.hpp"
#include "host/base/errors.hpp"
#include "host/store/atomic_file.hpp"
#include "host/text/words.hpp"
#include "run/campaign/campaign.hpp"
#include "run/campaign/declared_checks.hpp"
#include "run/hardware/resources.hpp"
#include "run/jobs/allocator.hpp"
#include "run/jobs/planning.hpp"
#include "run/jobs/run.hpp"
#include "run/ranks/roles.hpp"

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
      set_aside_damaged_files();
      allocator_.emplace(campaign_, options_);
      for (const SampleKind kind : allocator_->kinds()) {
        if (kind == SampleKind::lattice && campaign_.study.bar_length) move_states_to_critical_point();
        spend(kind, allocator_->share_of(whole_budget_, kind, spent_[SampleKind::bar]));
      }
      add(run(with_samples(campaign_, stored_, "The samples of a run with a budget."), options_));
    } catch (const Stopped&) {
      total_.stopped = true;
    }
    total_.spent = spent_[SampleKind::bar] + spent_[SampleKind::lattice];
    return total_;
  }

 private:
  /// A plan needs all that is stored, and so cannot wait for the first round to do this.
  void set_aside_damaged_files() const {
    const Store store(options_.out, true, [this] {
      if (options_.stop()) throw Stopped();
    });
    open_for(campaign_, options_.out, false);  // another model's store is refused, and left as it is
    for (const std::string& message : store.set_aside_damaged()) options_.notify(message);
  }

  void spend(SampleKind kind, double budget) {
    std::tie(kind_, budget_, rounds_) = std::tuple(kind, budget, 0);
    while (std::filesystem::exists(file_of(rounds_ + 1))) ++rounds_;
    Standing standing = standing_now();
    for (std::optional<Campaign> round = unfinished(standing); round || (round = next(standing)); round.reset()) {
      round->fits.clear();
      add(run(*round, options_));
      add_timings(options_.out, options_.hardware, total_.timings);
      standing = standing_now();
      if (total_.stopped || total_.stored < total_.wanted) throw Stopped();
    }
    stored_.merge(standing.stored);
  }

  /// If every fit of the states takes W_c from the bars. A value on either side shows how the exponent moves with it.
  void move_states_to_critical_point() {
    constexpr double kStepsInRange = 10;  // of the bars; the curves are straight over one
    const auto follows_bars = [&](const CampaignFit& fit) {
      return quantity_of(campaign_.study, fit.request.table)->kind == SampleKind::bar ||
             takes_critical_point_from_bars(campaign_.study, fit.request);
    };
    if (!std::ranges::all_of(campaign_.fits, follows_bars)) return;
    const fit::Constraints known =
        allocator_->fits_of(SampleKind::lattice, campaign_.samples, Store(options_.out)).front().options.constraints;
    if (!known.holds(Parameter::critical))
      return options_.notify("the bars give no critical point, so the states take the whole range");
    const Counts lattices = of_kind(campaign_.samples, SampleKind::lattice);
    campaign_.samples = of_kind(campaign_.samples, SampleKind::bar);
    const auto [first, last] = std::ranges::minmax(campaign_.samples | std::views::keys, {}, &Point::control);
    const double step = (last.control - first.control) / kStepsInRange;
    const double unit = std::pow(10, std::floor(std::log10(step / 10)));
    double middle = known.held.at(Parameter::critical).value;
    // A new W would split every point in two. The values on either side bridge a third of a step at little loss.
    if (const Counts stored = Store(options_.out).counts(SampleKind::lattice); !stored.empty()) {
      const double most_sampled = std::ranges::max_element(stored, {}, &Counts::value_type::second)->first.control;
      if (std::abs(most_sampled - middle) < step / 3) middle = most_sampled;
    }
    const auto value_at = [&](int side) {
      return canonical_disorder(unit * (std::round(middle / unit) + side * std::round(step / unit)));
    };
    for (const auto& [point, count] : lattices) {
      for (const int side : {-1, 0, 1}) {
        if (campaign_.study.model->is_built_in() ? campaign_.study.fixed_disorder || value_at(side) >= kMinDisorder
                                                 : can_draw(campaign_.study, {point.size, value_at(side)}))
          campaign_.samples[{point.size, value_at(side)}] = count;
      }
    }
    options_.notify(
        fmt::format("the bars put {}_c at {}, so the states go there", campaign_.study.control(), value_at(0)));
  }

  void add(RunSummary done) {
    done.computed += total_.computed;
    total_ = std::move(done);
  }

  [[nodiscard]] std::filesystem::path file_of(int round) const {
    return options_.out / "budget" / fmt::format("{}round-{}.toml", kind_ == SampleKind::bar ? "bars-" : "", round);
  }

  Standing standing_now() {
    Standing standing = allocator_->standing(kind_, campaign_.samples);
    spent_[kind_] = standing.cost_of(standing.stored);
    return standing;
  }

  /// With the bars that are done. Its fits are left out until there are samples of each kind.
  [[nodiscard]] Campaign round_with(Counts counts, const std::string& comment) const {
    counts.insert(stored_.begin(), stored_.end());
    Campaign round = campaign_;
    if (kind_ == SampleKind::bar && round.study.states) round.fits.clear();
    return with_samples(std::move(round), std::move(counts), comment);
  }

  /// Sets the last saved plan aside if it is damaged, so that its round is planned again.
  std::optional<Campaign> last_plan() {
    if (rounds_ == 0) return std::nullopt;
    const std::filesystem::path file = file_of(rounds_);
    try {
      return read_campaign(file, {.users = !campaign_.study.model->is_built_in(), .stored = campaign_.study.model});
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
    Counts samples = standing.stored;
    for (const auto& [point, count] : saved->samples) {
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
    for (const Warning& warning : plan->warnings) options_.notify("warning: " + warning.text);
    // A pilot can miss a crossing by noise. After a second round it is the window's fault.
    if (plan->misses && standing.cost_of(standing.stored) > budget_ / 5) {
      options_.notify("the rest of the budget is kept, since more samples on this grid would not find the transition");
      return std::nullopt;
    }

    const std::string text = fmt::format("round {}: {}", ++rounds_, to_text(*plan, campaign_.study));
    options_.notify(std::string(text::trim(text)));
    Campaign round = round_with(plan->samples, text);
    prepare_folder(file_of(rounds_).parent_path());
    write_atomically(file_of(rounds_), round.text);
    return round;
  }

  Campaign campaign_;
  RunOptions options_;
  double whole_budget_;
  RunSummary total_;
  Counts stored_;  ///< of the kinds that are done
  std::map<SampleKind, double> spent_;
  std::optional<Allocator> allocator_;
  // Of the kind whose turn it is.
  SampleKind kind_ = SampleKind::lattice;
  double budget_ = 0;
  int rounds_ = 0;
};

}  // namespace

RunSummary run_with_budget(const Campaign& campaign, const RunOptions& options) {
  if (options.ranks != nullptr && options.ranks->rank() != 0) {
    Hardware hardware = options.hardware;
    hardware.share = options.ranks->share();
    return {.computed = follow_rounds(*options.ranks, campaign.study, options.out, hardware, options.stop)};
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
