#include "mfss/campaign/follower.hpp"

#include <future>
#include <utility>

#include "mfss/campaign/messages.hpp"
#include "mfss/campaign/worker.hpp"
#include "mfss/store/atomic_file.hpp"

namespace mfss {
namespace {

using namespace std::chrono_literals;

/// Workers leave their requests here, since only one thread may talk to other ranks.
class Counter final : public WorkSource {
 public:
  std::optional<Parcel> take(const Appetite& appetite) override {
    std::unique_lock lock(mutex_);
    if (closed_) return std::nullopt;
    unsent_.push_back(appetite);
    std::future<std::optional<Parcel>> answer = unanswered_.emplace_back().get_future();
    asked_.notify_one();
    lock.unlock();
    return answer.get();
  }

  /// Waits a little for new requests; very little if a worker is idle for want of an answer.
  std::vector<Appetite> collect() {
    std::unique_lock lock(mutex_);
    asked_.wait_for(lock, unanswered_.empty() ? 20'000us : 200us, [&] { return !unsent_.empty(); });
    return std::exchange(unsent_, {});
  }

  /// For the oldest request.
  void answer(Parcel parcel) {
    const std::scoped_lock lock(mutex_);
    if (unanswered_.empty()) return;
    unanswered_.front().set_value(parcel.tickets.empty() ? std::nullopt : std::optional(std::move(parcel)));
    unanswered_.pop_front();
  }

  void close() {
    const std::scoped_lock lock(mutex_);
    closed_ = true;
    for (auto& promise : std::exchange(unanswered_, {})) promise.set_value(std::nullopt);
    unsent_.clear();
  }

 private:
  std::mutex mutex_;
  std::condition_variable asked_;
  std::vector<Appetite> unsent_;
  std::deque<std::promise<std::optional<Parcel>>> unanswered_;
  bool closed_ = false;
};

Order await_order(Ranks& ranks) {
  while (true) {
    if (const auto message = ranks.receive()) return decode_order(message->bytes);
    std::this_thread::sleep_for(2ms);
  }
}

void work(const StoreModel& model, const RunOptions& options, const Plan& plan, Recorder& recorder) {
  Ranks& ranks = *options.ranks;
  Counter counter;
  const Autosave autosave(recorder);
  const Workforce workforce(model, plan, counter, recorder);
  const auto close = [](Counter* open) { open->close(); };
  const std::unique_ptr<Counter, decltype(close)> closer(&counter,
                                                         close);  // so that an exception finds no worker waiting
  auto next_report = std::chrono::steady_clock::now();
  for (bool closed = false; !workforce.finished();) {
    for (const Appetite& appetite : counter.collect()) ranks.send(0, encode(Report{recorder.tally(), appetite}));
    while (const auto message = ranks.receive()) {
      Order order = decode_order(message->bytes);
      if (order.kind == Order::Kind::stop) recorder.stop();
      if (order.kind == Order::Kind::parcel) counter.answer(std::move(order.parcel));
    }
    if (options.stop && options.stop()) recorder.stop();
    const bool just_stopped = recorder.stopping() && !std::exchange(closed, true);
    if (just_stopped) counter.close();
    if (just_stopped || std::chrono::steady_clock::now() > next_report) {
      ranks.send(0, encode(Report{recorder.tally()}));
      next_report = std::chrono::steady_clock::now() + 1s * (1 + ranks.count() / 500);
    }
  }
}

}  // namespace

std::uint64_t follow(const StoreModel& model, const RunOptions& options) {
  const Order first = await_order(*options.ranks);
  if (first.kind != Order::Kind::begin) return 0;
  Recorder recorder(options.out, model);
  try {
    prepare_folder(options.out);
    work(model, options, Plan(options.hardware, model, first.missing), recorder);
  } catch (const std::exception& error) {
    recorder.add_error(error.what());
  }
  recorder.save();
  options.ranks->send(0, encode(Report{.tally = recorder.tally(), .last = true}));
  return recorder.tally().samples;
}

}  // namespace mfss
