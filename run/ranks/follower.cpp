#include <future>
#include <utility>

#include "host/store/atomic_file.hpp"
#include "run/ranks/ranks.hpp"
#include "run/ranks/roles.hpp"
#include "run/work/worker.hpp"

namespace mfss {
namespace {

using namespace std::chrono_literals;

/// Workers leave their requests here, since only one thread may talk to other ranks.
class RequestRelay final : public WorkSource {
 public:
  std::optional<Chunk> take(const WorkRequest& request) override {
    std::unique_lock lock(mutex_);
    if (closed_) return std::nullopt;
    unsent_.push_back(request);
    std::future<std::optional<Chunk>> answer = unanswered_.emplace_back().get_future();
    asked_.notify_one();
    lock.unlock();
    return answer.get();
  }

  /// Waits a little for new requests; very little if a worker is idle for want of an answer.
  std::vector<WorkRequest> collect() {
    std::unique_lock lock(mutex_);
    asked_.wait_for(lock, unanswered_.empty() ? 20'000us : 200us, [&] { return !unsent_.empty(); });
    return std::exchange(unsent_, {});
  }

  /// For the oldest request.
  void answer(Chunk chunk) {
    const std::scoped_lock lock(mutex_);
    if (unanswered_.empty()) return;
    unanswered_.front().set_value(chunk.samples.empty() ? std::nullopt : std::optional(std::move(chunk)));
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
  std::vector<WorkRequest> unsent_;
  std::deque<std::promise<std::optional<Chunk>>> unanswered_;
  bool closed_ = false;
};

Order await_order(Ranks& ranks) {
  while (true) {
    if (const auto message = ranks.receive()) return decode_order(message->bytes);
    std::this_thread::sleep_for(2ms);
  }
}

void work(Ranks& ranks, const Study& study, const Plan& plan, Recorder& recorder, const std::function<bool()>& stop) {
  RequestRelay relay;
  const Autosave autosave(recorder);
  const Workers workers(study, plan, relay, recorder);
  // However this function ends, no worker may be left waiting for an answer.
  const auto close = [](RequestRelay* open) { open->close(); };
  const std::unique_ptr<RequestRelay, decltype(close)> closer(&relay, close);
  auto next_report = std::chrono::steady_clock::now();
  for (bool closed = false; !workers.finished();) {
    for (const WorkRequest& request : relay.collect()) ranks.send(0, encode(Report{recorder.tally(), request}));
    while (const auto message = ranks.receive()) {
      Order order = decode_order(message->bytes);
      if (order.kind == Order::Kind::stop) recorder.stop();
      if (order.kind == Order::Kind::chunk) relay.answer(std::move(order.chunk));
    }
    if (stop && stop()) recorder.stop();
    const bool just_stopped = recorder.stopping() && !std::exchange(closed, true);
    if (just_stopped) relay.close();
    if (just_stopped || std::chrono::steady_clock::now() > next_report) {
      ranks.send(0, encode(Report{recorder.tally()}));
      // Once a second, or less often in a large job, so that the leader gets at most 500 of these a second.
      next_report = std::chrono::steady_clock::now() + 1s * (1 + ranks.count() / 500);
    }
  }
}

std::uint64_t work_one_round(const Order& first, Ranks& ranks, const Study& study, const std::filesystem::path& out,
                             const Hardware& hardware, const std::function<bool()>& stop) {
  Recorder recorder(out, study);
  try {
    prepare_folder(out);
    work(ranks, study, Plan(hardware, study, first.missing), recorder, stop);
  } catch (const std::exception& error) {
    recorder.add_error(error.what());
  }
  recorder.save();
  ranks.send(0, encode(Report{.tally = recorder.tally(), .last = true}));
  return recorder.tally().samples;
}

}  // namespace

std::uint64_t follow_leader(Ranks& ranks, const Study& study, const std::filesystem::path& out,
                            const Hardware& hardware, const std::function<bool()>& stop) {
  const Order first = await_order(ranks);
  return first.kind == Order::Kind::begin ? work_one_round(first, ranks, study, out, hardware, stop) : 0;
}

std::uint64_t follow_rounds(Ranks& ranks, const Study& study, const std::filesystem::path& out,
                            const Hardware& hardware, const std::function<bool()>& stop) {
  std::uint64_t saved = 0;
  // Any other order is left over from a round that has ended.
  for (Order order = await_order(ranks); order.kind != Order::Kind::dismiss; order = await_order(ranks)) {
    if (order.kind == Order::Kind::begin) saved += work_one_round(order, ranks, study, out, hardware, stop);
  }
  return saved;
}

void dismiss_followers(Ranks& ranks) {
  for (int rank = 1; rank < ranks.count(); ++rank) ranks.send(rank, encode(Order{.kind = Order::Kind::dismiss}));
}

}  // namespace mfss
