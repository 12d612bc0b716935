#include "replay.hpp"
#include "emulator/emulator.hpp"
#include "host/model/built_in.hpp"
#include "host/model/sample.hpp"

namespace mfss::bench {
namespace {

/// Stands between the driver and a backend, as both the backend and the stream of problems. It writes the answers down
/// in `samples`, or replaces them by those.
class Between final : public BatchBackend, public ProblemStream {
 public:
  Between(BatchBackend& backend, StateHolder& holder, std::vector<SolvedSample>& samples, int count, bool replays)
      : backend_(backend),
        holder_(holder),
        samples_(samples),
        count_(count),
        replays_(replays),
        places_(backend.slots()) {}

  [[nodiscard]] int slots() const override { return backend_.slots(); }
  [[nodiscard]] SlotShape shape() const override { return backend_.shape(); }

  void run(std::span<step::Factorise> batch, const std::function<bool()>& stop) override {
    for (const step::Factorise& each : batch) {
      if (each.new_sample) places_[each.slot] = {begun_++ % samples_.size(), 0};  // in the order of `next`
    }
    pass_on(batch, stop);
  }
  void run(std::span<step::Expand> batch) override { pass_on(batch); }
  void run(std::span<step::Evaluate> batch) override { pass_on(batch); }
  void run(std::span<step::Restart> batch) override { pass_on(batch); }
  [[nodiscard]] bool has_panels() const override { return backend_.has_panels(); }
  void run(std::span<step::OnPanels> batch) override { pass_on(batch); }

  std::optional<Eigenproblem> next() override {
    if (given_ == count_) return std::nullopt;
    const std::uint64_t index = given_++ % samples_.size();
    return Eigenproblem{std::make_shared<SparseHamiltonian>(
                            built_in_model()->draw({1, Distribution::box, shape().size, 16.5, index}).hamiltonian),
                        0, index};
  }

  void finished(std::span<const Solution> solutions) override {
    std::vector<int> found;
    for (const Solution& solution : solutions) {
      if (solution.converged) found.push_back(solution.slot);
      if (replays_) continue;
      samples_[solution.id].solution = solution;
      if (solution.converged) samples_[solution.id].state = holder_.amplitudes(solution.slot, 0);
    }
    holder_.moments(found, MomentPlan(shape().size, default_q()));
  }

 private:
  template <typename Step, typename... More>
  void pass_on(std::span<Step> batch, const More&... more) {
    backend_.run(batch, more...);
    for (Step& each : batch) {
      const int slot = each.slot;
      auto& [sample, position] = places_[slot];
      if (replays_) {
        each = std::get<Step>(samples_[sample].answers.at(position++));
        each.slot = slot;
      } else {
        samples_[sample].answers.emplace_back(each);
      }
    }
  }

  BatchBackend& backend_;
  StateHolder& holder_;
  std::vector<SolvedSample>& samples_;
  std::size_t count_;
  bool replays_;
  std::size_t given_ = 0, begun_ = 0;
  std::vector<std::pair<std::size_t, std::size_t>> places_;  ///< of each slot: its sample, and the next answer
};

}  // namespace

std::vector<SolvedSample> solve_samples(BatchBackend& backend, StateHolder& holder, int count) {
  std::vector<SolvedSample> samples(count);
  Between between(backend, holder, samples, count, false);
  solve_in_batches(between, between);
  return samples;
}

cuda::WorkMeter replay(const cuda::Gpu& gpu, int size, int slots, const std::vector<SolvedSample>& samples, int count) {
  emulator::settings().only_record = 1;
  const auto backend = cuda::make_batch_backend(
      gpu, direct_shape(size, std::max<int>(1, std::ssize(samples[0].solution.levels))), slots);
  std::vector<SolvedSample> answers = samples;
  Between between(*backend, *backend, answers, count, true);
  const emulator::Counters& seen = emulator::counters();
  const std::uint64_t launches = seen.launches + seen.copies;
  const std::uint64_t waits = seen.host_waits;
  cuda::work_meter() = {};
  solve_in_batches(between, between);
  emulator::settings().only_record = 0;
  const cuda::WorkMeter metered = cuda::work_meter();
  if (metered.launches != seen.launches + seen.copies - launches || metered.host_waits != seen.host_waits - waits)
    throw std::logic_error("the emulator saw launches or waits that the model left out");
  return metered;
}

}  // namespace mfss::bench
