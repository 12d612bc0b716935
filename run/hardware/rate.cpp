#include <future>

#include "host/bars/walk.hpp"
#include "host/base/running_clock.hpp"
#include "run/hardware/costs.hpp"
#include "run/hardware/records.hpp"

namespace mfss {
namespace {

/// One engine's share of a measurement.
class TimedStream final : public SampleStream {
 public:
  TimedStream(const Study& study, const RateRequest& request, int number, RunningClock& clock)
      : study_(study),
        request_(request),
        number_(number),

        clock_(clock) {}

  Rate run() {
    compute_samples(study_, request_.engine, *this);
    const cuda::ModelledTime after = cuda::work_meter();
    return {states_,
            states_ == 0 ? 0 : static_cast<double>(states_) / (last_end_ - ready_at_),
            {after.seconds - before_.seconds, after.least_seconds - before_.least_seconds},
            ended_ / (last_end_ - ready_at_)};
  }

  std::optional<SampleKey> next() override {
    if (begun_ == 0) std::tie(ready_at_, before_) = std::pair(elapsed(), cuda::work_meter());  // the engine is set up
    const auto batch = static_cast<std::uint64_t>(request_.engine.slots);
    const double for_a_batch = (last_end_ - ready_at_) * static_cast<double>(batch) / std::max(1.0, ended_);
    if (cancelled() || (begun_ >= batch && elapsed() + std::max(0.0, for_a_batch) > request_.seconds))
      return std::nullopt;
    return study_.key_at({request_.engine.size, request_.disorder}, begun_++ * request_.engines + number_);
  }

  void finished(const SampleKey& /*key*/, std::optional<SampleRecord> record) override {
    states_ += record ? record->moments.size() : 0;
    ++ended_;
    last_end_ = elapsed();
  }

  bool cancelled() override { return elapsed() > request_.cut_off || (request_.stop && request_.stop()); }

 private:
  double elapsed() { return clock_.seconds() - start_; }

  const Study& study_;
  const RateRequest& request_;
  int number_;
  cuda::ModelledTime before_;
  RunningClock& clock_;
  double start_ = clock_.seconds();
  double ready_at_ = 0, last_end_ = 0, ended_ = 0;
  std::uint64_t begun_ = 0, states_ = 0;
};

/// The same for bars, which may take far longer than the measurement. It counts the slices as they are walked.
class TimedBars final : public SampleStream {
 public:
  TimedBars(const Study& study, const RateRequest& request, int number, RunningClock& clock)
      : study_(study), request_(request), number_(number), clock_(clock) {}

  Rate run() {
    compute_samples(study_, request_.engine, *this);
    if (!first_ || last_.length == first_->length) return {};
    const double slices = last_.length - first_->length;
    const double rate = slices / (last_.seconds - first_->seconds);
    return {static_cast<std::uint64_t>(slices),
            rate,
            {last_.modelled.seconds - first_->modelled.seconds,
             last_.modelled.least_seconds - first_->modelled.least_seconds},
            rate / slices_in_bar(request_.engine)};
  }

  std::optional<SampleKey> next() override {
    constexpr std::uint64_t kUsualIndex = 1000;  // the first few bars of a point do more
    return study_.key_at({request_.engine.size, request_.disorder},
                         kUsualIndex + begun_++ * request_.engines + number_);
  }

  void finished(const SampleKey& /*key*/, std::optional<SampleRecord> /*record*/) override {}

  bool cancelled() override {
    constexpr double kSettling = 50;  // slices, in which the interval has grown to its usual length
    const double now = clock_.seconds() - start_;
    if (const double length = bars::length_walked() - before_; length > last_.length)
      last_ = {length, now, cuda::work_meter()};
    if (!first_ && last_.length >= kSettling * request_.engine.slots) first_ = last_;
    const bool is_done = first_ && last_.length > first_->length && now > request_.seconds;
    return is_done || now > request_.cut_off || (request_.stop && request_.stop());
  }

 private:
  struct Reading {
    double length = 0, seconds = 0;
    cuda::ModelledTime modelled;
  };

  const Study& study_;
  const RateRequest& request_;
  int number_;
  RunningClock& clock_;
  double start_ = clock_.seconds(), before_ = bars::length_walked();
  std::optional<Reading> first_;
  Reading last_;
  std::uint64_t begun_ = 0;
};

}  // namespace

Rate measure_rate(const Study& study, const RateRequest& request) {
  RunningClock clock;
  std::vector<std::future<Rate>> parts(request.engines);
  for (int i = 0; i < request.engines; ++i)
    parts[i] = std::async(i == 0 ? std::launch::deferred : std::launch::async, [&, i] {
      // A function's bar takes much of its time before its first slice.
      const bool is_walked = request.engine.kind == SampleKind::bar && study.model->as<OwnModel>() == nullptr;
      return is_walked ? TimedBars(study, request, i, clock).run() : TimedStream(study, request, i, clock).run();
    });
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
