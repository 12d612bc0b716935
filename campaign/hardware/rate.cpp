#include "campaign/hardware/rate.hpp"

#include <future>

#include "campaign/hardware/records.hpp"
#include "host/base/running_clock.hpp"

namespace mfss {
namespace {

/// One engine's share of a measurement.
class TimedStream final : public SampleStream {
 public:
  TimedStream(const StoreModel& model, const RateRequest& request, int number, RunningClock& clock)
      : model_(model),
        request_(request),
        number_(number),

        clock_(clock) {}

  Rate run() {
    engine_ = make_record_engine(model_, request_.engine);
    ready_at_ = elapsed();
    const cuda::ModelledTime before = cuda::work_meter();
    engine_->run(*this);
    const cuda::ModelledTime after = cuda::work_meter();
    return {states_,
            states_ == 0 ? 0 : static_cast<double>(states_) / (last_end_ - ready_at_),
            {after.seconds - before.seconds, after.least_seconds - before.least_seconds},
            ended_ / (last_end_ - ready_at_)};
  }

  std::optional<SampleKey> next() override {
    const auto batch = static_cast<std::uint64_t>(engine_->slots());
    const double for_a_batch = (last_end_ - ready_at_) * static_cast<double>(batch) / std::max(1.0, ended_);
    if (cancelled() || (begun_ >= batch && elapsed() + std::max(0.0, for_a_batch) > request_.seconds))
      return std::nullopt;
    return key_at(model_, request_.engine.size, request_.disorder, begun_++ * request_.engines + number_);
  }

  void finished(const SampleKey& /*key*/, std::optional<SampleRecord> record) override {
    states_ += record ? record->moments.size() : 0;
    ++ended_;
    last_end_ = elapsed();
  }

  bool cancelled() override { return elapsed() > request_.cut_off || (request_.stop && request_.stop()); }

 private:
  double elapsed() { return clock_.seconds() - start_; }

  const StoreModel& model_;
  const RateRequest& request_;
  int number_;
  std::unique_ptr<RecordEngine> engine_;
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
    parts[i] = std::async(i == 0 ? std::launch::deferred : std::launch::async,
                          [&, i] { return TimedStream(model, request, i, clock).run(); });
  Rate sum;
  for (std::future<Rate>& part : parts) {
    const Rate own = part.get();
    sum.states += own.states;
    sum.per_second += own.per_second;
    sum.modelled += own.modelled;
    sum.samples_per_second += own.samples_per_second;
  }
  return sum;
}

}  // namespace mfss
