#include "run/work/worker.hpp"

#include <fmt/format.h>

#include <set>
#include <utility>

#include "host/base/errors.hpp"
#include "host/base/running_clock.hpp"
#include "host/model/bar.hpp"
#include "run/hardware/records.hpp"

namespace mfss {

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

/// For any work that the device takes.
WorkRequest request_of(const DevicePlan& device) {
  WorkRequest request{.taken = {}};
  for (const auto& [size, plan] : device.sizes) request.taken.set(WorkRequest::place_of(size));
  return request;
}

}  // namespace

/// One worker's loop over chunks of one lattice size. It feeds an engine with their keys, and passes on the records.
/// Samples that the engine fails on go to the plan's slower fallbacks.
class Workers::SizeLoop final : public SampleStream {
 public:
  SizeLoop(Workers& owner, const DevicePlan& device, ThreadBudget& budget, const Chunk& chunk)
      : owner_(owner),
        budget_(budget),
        request_(request_of(device)),
        size_(chunk.size),
        plan_(device.sizes.at(size_)),
        waiting_(chunk.samples.begin(), chunk.samples.end()) {
    // A GPU's workers share it. A core that only helps GPUs comes free.
    const bool is_counted = plan_.engine.gpu || !owner.plan_.of(size_).engine.gpu;
    devices_taken_ = is_counted ? plan_.share / (plan_.engine.gpu ? static_cast<double>(device.workers) : 1) : 0;
    budget_.acquire(plan_.share);
  }
  SizeLoop(const SizeLoop&) = delete;
  SizeLoop& operator=(const SizeLoop&) = delete;
  ~SizeLoop() override { budget_.release(plan_.share); }

  /// Returns the chunk of another size that ended the loop, if one did.
  std::optional<Chunk> run() {
    if (cancelled()) return std::nullopt;
    const double start = owner_.clock_.seconds();
    solve_with(plan_.engine);
    for (const EngineSpec& fallback : plan_.fallbacks) {
      if (unsolved_.empty() || cancelled()) break;
      waiting_.assign(unsolved_.begin(), unsolved_.end());
      unsolved_.clear();
      retrying_ = true;
      solve_with(fallback);
    }
    const double taken = owner_.clock_.seconds() - start;
    if (cancelled()) return std::nullopt;
    owner_.recorder_.add_timing(size_, {taken * devices_taken_, solved_});
    for (const SampleId& sample : unsolved_) owner_.recorder_.add_unsolved(unsolved_message(key_of(sample)));
    return std::move(next_chunk_);
  }

  std::optional<SampleKey> next() override {
    if (waiting_.empty() && !refill()) return std::nullopt;
    const SampleId sample = waiting_.front();
    waiting_.pop_front();
    begun_.emplace(sample.control, sample.index);
    return key_of(sample);
  }

  void finished(const SampleKey& key, std::optional<SampleRecord> record) override {
    begun_.erase({control_of(key), key.index});
    if (!record) return unsolved_.push_back({control_of(key), key.index});
    ++solved_;
    owner_.recorder_.add(size_, std::move(*record), nominal_cost(plan_.engine));
  }

  bool cancelled() override { return owner_.recorder_.stopping(); }

 private:
  [[nodiscard]] SampleKey key_of(const SampleId& sample) const {
    return owner_.study_.key_at({size_.side, sample.control}, sample.index);
  }

  /// A GPU that runs out of memory starts its unfinished samples again, in half the batch.
  void solve_with(EngineSpec spec) {
    while (true) {
      try {
        request_.slots = spec.slots;
        return compute_samples(owner_.study_, spec, *this);
      } catch (const cuda::OutOfMemory&) {
        if (spec.slots == 1) throw;
        spec.slots /= 2;
        for (const auto& [control, index] : begun_) waiting_.push_front({control, index});
        begun_.clear();
      }
    }
  }

  /// Takes the next chunk. False if there is none of this size.
  bool refill() {
    // Setting up an engine's memory costs as much as a few samples, and more on a GPU, so a worker asks for so many
    // chunks of the same size before it goes where the campaign lags most.
    const int stay = plan_.engine.gpu ? 12 : 4;
    if (retrying_ || next_chunk_ || !unsolved_.empty() || cancelled()) return false;
    request_.stay_with = ++chunks_ < stay ? std::optional(size_) : std::nullopt;

    next_chunk_ = owner_.source_.take(request_);
    if (!next_chunk_ || next_chunk_->size != size_) return false;
    waiting_.assign(next_chunk_->samples.begin(), next_chunk_->samples.end());
    next_chunk_.reset();
    return true;
  }

  Workers& owner_;
  ThreadBudget& budget_;
  WorkRequest request_;
  SampleSize size_;
  SizePlan plan_;

  std::deque<SampleId> waiting_;
  std::set<std::pair<double, std::uint64_t>> begun_;
  std::vector<SampleId> unsolved_;
  double devices_taken_ = 0;  ///< the cores, or the part of a GPU, that this loop keeps busy
  std::uint64_t solved_ = 0;
  int chunks_ = 0;
  bool retrying_ = false;
  std::optional<Chunk> next_chunk_;
};

Workers::Workers(const Study& study, const Plan& plan, WorkSource& source, Recorder& recorder)
    : study_(study), plan_(plan), source_(source), recorder_(recorder) {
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

Workers::~Workers() {
  if (!finished()) recorder_.stop();
}

void Workers::work(const DevicePlan& device, ThreadBudget& budget) {
  try {
    std::optional<Chunk> chunk;
    while (!recorder_.stopping() && (chunk || (chunk = source_.take(request_of(device)))))
      chunk = SizeLoop(*this, device, budget, *chunk).run();
  } catch (const std::bad_alloc&) {
    recorder_.add_error(fmt::format("out of memory; try fewer threads, or a lower {}", setting("memory")));
  } catch (const std::exception& error) {
    recorder_.add_error(error.what());
  }
  --running_;
}

}  // namespace mfss
