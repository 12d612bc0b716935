#include "campaign/hardware/rate.hpp"

#include <future>

#include "campaign/hardware/samples.hpp"
#include "host/base/running_clock.hpp"

namespace mfss {
namespace {

/// One engine's share of a measurement.
class TimedStream final : public ProblemStream {
 public:
  TimedStream(const StoreModel& model, const RateRequest& request, int number, RunningClock& clock)
      : model_(model),
        request_(request),
        number_(number),
        plan_(moment_plan(model, request.engine.size)),
        clock_(clock) {}

  Rate run() {
    engine_ = make_engine(request_.engine);
    ready_at_ = elapsed();
    const cuda::ModelledTime before = cuda::work_meter();
    engine_->solve(*this);
    const cuda::ModelledTime after = cuda::work_meter();
    return {states_,
            states_ == 0 ? 0 : static_cast<double>(states_) / (last_end_ - ready_at_),
            {after.seconds - before.seconds, after.least_seconds - before.least_seconds}};
  }

  std::optional<Problem> next() override {
    const auto batch = static_cast<std::uint64_t>(engine_->slots());
    const double for_a_batch = (last_end_ - ready_at_) * static_cast<double>(batch) / std::max(1.0, ended_);
    if (cancelled() || (begun_ >= batch && elapsed() + std::max(0.0, for_a_batch) > request_.seconds))
      return std::nullopt;
    const SampleKey key =
        key_at(model_, request_.engine.size, request_.disorder, begun_++ * request_.engines + number_);
    return problem_of(key, model_.energy);
  }

  void finished(std::span<const Solution> solutions) override {
    std::vector<int> slots;
    for (const Solution& solution : solutions) {
      if (solution.converged) slots.push_back(solution.slot);
    }
    states_ += engine_->states().moments(slots, plan_).size();
    ended_ += static_cast<double>(solutions.size());
    last_end_ = elapsed();
  }

  bool cancelled() override { return elapsed() > request_.cut_off || (request_.stop && request_.stop()); }

 private:
  double elapsed() { return clock_.seconds() - start_; }

  const StoreModel& model_;
  const RateRequest& request_;
  int number_;
  MomentPlan plan_;
  std::unique_ptr<Engine> engine_;
  RunningClock& clock_;
  double start_ = clock_.seconds();
  double ready_at_ = 0, last_end_ = 0, ended_ = 0;
  std::uint64_t begun_ = 0, states_ = 0;
};

}  // namespace

Rate measure_rate(const StoreModel& model, const RateRequest& request) {
  RunningClock clock;
  std::vector<std::future<Rate>> parts(request.engines);
  for (int i = 0; i < request.engines; ++i)
    parts[i] = std::async(std::launch::async, [&, i] { return TimedStream(model, request, i, clock).run(); });
  Rate sum;
  for (std::future<Rate>& part : parts) {
    const Rate own = part.get();
    sum.states += own.states;
    sum.per_second += own.per_second;
    sum.modelled += own.modelled;
  }
  return sum;
}

}  // namespace mfss
