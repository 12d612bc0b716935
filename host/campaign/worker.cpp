#include "mfss/campaign/worker.hpp"

#include <fmt/core.h>

#include <ranges>
#include <utility>

namespace mfss {

SampleKey key_of(const StoreModel& model, int size, const Ticket& ticket) {
  return {model.seed, parse_distribution("distribution", model.distribution), size, ticket.disorder, ticket.index};
}

std::string unsolved_message(const SampleKey& key) {
  return fmt::format("the nearest state was not found within the work limit for the sample with {}", describe(key));
}

void ThreadBudget::acquire(int threads) {
  std::unique_lock lock(mutex_);
  const std::uint64_t turn = next_turn_++;
  changed_.wait(lock, [&] { return serving_ == turn && free_ >= threads; });
  free_ -= threads;
  ++serving_;
  changed_.notify_all();
}

void ThreadBudget::release(int threads) {
  const std::scoped_lock lock(mutex_);
  free_ += threads;
  changed_.notify_all();
}

namespace {

std::bitset<kMaxSize + 1> sizes_refused_by(const DevicePlan& device) {
  std::bitset<kMaxSize + 1> refused;
  refused.set();
  for (const auto& [size, plan] : device.sizes) refused.reset(size);
  return refused;
}

}  // namespace

/// One worker's stay with one lattice size.
class Workforce::Shift final : public ProblemStream {
 public:
  Shift(Workforce& force, const DevicePlan& device, ThreadBudget& budget, const Parcel& parcel)
      : force_(force),
        budget_(budget),
        refused_(sizes_refused_by(device)),
        size_(parcel.size),
        plan_(device.sizes.at(size_)),
        moment_plan_(moment_plan(force.model_, size_)),
        waiting_(parcel.tickets.begin(), parcel.tickets.end()) {
    budget_.acquire(plan_.share);
  }
  Shift(const Shift&) = delete;
  Shift& operator=(const Shift&) = delete;
  ~Shift() override {
    engine_.reset();
    budget_.release(plan_.share);
  }

  /// Returns the parcel of another size that ended the shift, if one did.
  std::optional<Parcel> run() {
    if (cancelled()) return std::nullopt;
    solve_with(plan_.engine);
    for (const EngineSpec& fallback : plan_.fallbacks) {
      if (unsolved_.empty() || cancelled()) break;
      waiting_.assign(unsolved_.begin(), unsolved_.end());
      unsolved_.clear();
      retrying_ = true;
      solve_with(fallback);
    }
    if (cancelled()) return std::nullopt;
    for (const Ticket& ticket : unsolved_)
      force_.recorder_.add_unsolved(unsolved_message(key_of(force_.model_, size_, ticket)));
    return std::move(next_parcel_);
  }

  std::optional<Problem> next() override {
    if (waiting_.empty() && !refill()) return std::nullopt;
    const Ticket ticket = waiting_.front();
    waiting_.pop_front();
    begun_[next_id_] = ticket;
    return Problem{{size_, draw_potential(key_of(force_.model_, size_, ticket))}, force_.model_.energy, next_id_++};
  }

  void finished(std::span<const Solution> solutions) override {
    std::vector<int> slots;
    for (const Solution& solution : solutions) {
      if (solution.converged) slots.push_back(solution.slot);
    }
    std::vector<Moments> moments = engine_->states().moments(slots, moment_plan_);
    auto next_moments = moments.begin();
    for (const Solution& solution : solutions) {
      const Ticket ticket = begun_.extract(solution.id).mapped();
      if (!solution.converged) {
        unsolved_.push_back(ticket);
        continue;
      }
      SampleRecord record{.disorder = ticket.disorder, .index = ticket.index};
      for (const Level& level : solution.levels) {
        record.energies.push_back(level.energy);
        record.residuals.push_back(level.residual);
        record.moments.push_back(std::move(*next_moments++));
      }
      force_.recorder_.add(size_, std::move(record), nominal_cost(plan_.engine));
    }
  }

  bool cancelled() override { return force_.recorder_.stopping(); }

 private:
  /// A GPU that runs out of memory starts its unfinished samples again, in half the batch.
  void solve_with(EngineSpec spec) {
    while (true) {
      try {
        engine_.reset();
        engine_ = make_engine(spec);
        return engine_->solve(*this);
      } catch (const cuda::OutOfMemory&) {
        if (spec.slots == 1) throw;
        spec.slots /= 2;
        for (const auto& [id, ticket] : std::views::reverse(begun_)) waiting_.push_front(ticket);
        begun_.clear();
      }
    }
  }

  /// Stays with the size for a few parcels, which makes the engine's memory worth setting up.
  bool refill() {
    const int stay = plan_.engine.gpu ? 12 : 4;
    if (retrying_ || next_parcel_ || !unsolved_.empty() || cancelled()) return false;
    next_parcel_ = force_.source_.take(
        {.stay_with = ++parcels_ < stay ? size_ : 0, .slots = engine_->slots(), .refused = refused_});
    if (!next_parcel_ || next_parcel_->size != size_) return false;
    waiting_.assign(next_parcel_->tickets.begin(), next_parcel_->tickets.end());
    next_parcel_.reset();
    return true;
  }

  Workforce& force_;
  ThreadBudget& budget_;
  std::bitset<kMaxSize + 1> refused_;
  int size_;
  SizePlan plan_;
  MomentPlan moment_plan_;
  std::unique_ptr<Engine> engine_;
  std::deque<Ticket> waiting_;
  std::map<std::uint64_t, Ticket> begun_;
  std::vector<Ticket> unsolved_;
  std::uint64_t next_id_ = 0;
  int parcels_ = 0;
  bool retrying_ = false;
  std::optional<Parcel> next_parcel_;
};

Workforce::Workforce(const StoreModel& model, const Plan& plan, WorkSource& source, Recorder& recorder)
    : model_(model), source_(source), recorder_(recorder) {
  try {
    for (const DevicePlan& device : plan.devices()) {
      ThreadBudget& budget = budgets_.emplace_back(device.workers);
      for (int i = 0; i < device.workers; ++i) {
        ++running_;
        threads_.emplace_back([this, &device, &budget] { work(device, budget); });
      }
    }
  } catch (const std::system_error& error) {
    --running_;
    recorder_.add_error(fmt::format("cannot start thread {}: {}", threads_.size() + 1, error.what()));
  }
}

Workforce::~Workforce() {
  if (!finished()) recorder_.stop();
}

void Workforce::work(const DevicePlan& device, ThreadBudget& budget) {
  try {
    std::optional<Parcel> parcel;
    while (!recorder_.stopping() && (parcel || (parcel = source_.take({.refused = sizes_refused_by(device)}))))
      parcel = Shift(*this, device, budget, *parcel).run();
  } catch (const std::bad_alloc&) {
    recorder_.add_error("out of memory; try fewer threads, or a lower --memory");
  } catch (const std::exception& error) {
    recorder_.add_error(error.what());
  }
  --running_;
}

}  // namespace mfss
