#include <fmt/format.h>

#include <algorithm>
#include <thread>
#include <utility>

#include "run/ranks/roles.hpp"

namespace mfss {

Leader::Leader(Ranks* ranks) : ranks_(ranks), latest_(ranks == nullptr ? 0 : ranks->count() - 1) {}

Leader::~Leader() {
  try {
    stop();
    while (!finished()) {
      if (serve() == 0) std::this_thread::sleep_for(std::chrono::milliseconds(1));
    }
  } catch (const std::exception&) {  // NOLINT(bugprone-empty-catch): the launcher ends the others when this rank fails
  }
}

void Leader::tell_all(const Order& order) {
  for (std::size_t i = 0; i < latest_.size(); ++i) {
    if (!latest_[i].last) ranks_->send(static_cast<int>(i) + 1, encode(order));
  }
}

void Leader::begin(WorkQueue& queue, int workers) {
  queue_ = &queue;
  // Larger chunks for more workers keep the requests near a thousand a second, up to 5000 workers.
  portions_ = static_cast<int>(std::clamp<std::size_t>(latest_.size() * workers / 100, 1, 50));
  at_work_ = latest_.size();
  tell_all({.kind = Order::Kind::begin, .missing = queue.missing()});
}

void Leader::stop() {
  if (!std::exchange(stopped_, true)) tell_all({.kind = Order::Kind::stop});
}

std::size_t Leader::serve() {
  constexpr std::size_t kMostAtOnce = 1000;
  std::size_t served = 0;
  for (; served < kMostAtOnce && !finished(); ++served) {
    const std::optional<Ranks::Message> message = ranks_->receive();
    if (!message) break;
    Report& report = latest_.at(message->from - 1) = decode_report(message->bytes);
    if (report.last) --at_work_;
    if (!report.request) continue;
    report.request->portions = portions_;
    const std::optional<Chunk> chunk = stopped_ ? std::nullopt : queue_->take(*report.request);
    ranks_->send(message->from, encode(Order{.kind = Order::Kind::chunk, .chunk = chunk.value_or(Chunk())}));
  }
  return served;
}

Tally Leader::tally() const {
  constexpr std::size_t kMostErrors = 10;  // a full disk gives one from every rank
  Tally sum;
  for (std::size_t i = 0; i < latest_.size(); ++i) {
    const Tally& own = latest_[i].tally;
    sum.samples += own.samples;
    sum.cost += own.cost;
    sum.stopped = sum.stopped || own.stopped;
    for (const std::string& error : own.errors) {
      if (sum.errors.size() < kMostErrors) sum.errors.push_back(fmt::format("rank {}: {}", i + 1, error));
    }
  }
  return sum;
}

}  // namespace mfss
