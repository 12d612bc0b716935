#include "mfss/campaign/work_queue.hpp"

#include <algorithm>
#include <tuple>

#include "mfss/model/hamiltonian.hpp"

namespace mfss {

WorkQueue::WorkQueue(const std::map<GridPoint, std::uint64_t>& wanted, const std::map<GridPoint, IndexSet>& done,
                     Shard shard)
    : stride_(shard.count) {
  std::uint64_t dealt = 0;
  for (const auto& [point, count] : wanted) {
    const auto stored = done.find(point);
    const Cursor first{point.disorder, (shard.index + stride_ - dealt % stride_) % stride_, count,
                       stored == done.end() ? nullptr : &stored->second};
    dealt += count;
    std::uint64_t missing = first.index < count ? (count - first.index - 1) / stride_ + 1 : 0;
    if (first.done != nullptr) {
      first.done->for_each(
          [&](std::uint64_t index) { missing -= index < count && index % stride_ == first.index ? 1 : 0; });
    }
    if (missing > 0) missing_[point.size] += missing;
    enqueue(point.size, first);
  }
}

void WorkQueue::enqueue(int size, Cursor cursor) {
  while (cursor.index < cursor.end && cursor.done != nullptr && cursor.done->contains(cursor.index))
    cursor.index += stride_;
  if (cursor.index < cursor.end) cursors_[size].push(cursor);
}

std::optional<Parcel> WorkQueue::take(const Appetite& appetite) {
  const std::scoped_lock lock(mutex_);
  const auto refused = [&](int size) { return size >= 0 && size <= kMaxSize && appetite.refused[size]; };
  auto chosen = cursors_.find(appetite.stay_with);
  if (chosen == cursors_.end()) {
    // The size that lags most and, of equals, the largest, so that the run ends on quick ones.
    chosen = std::ranges::min_element(cursors_, {}, [&](const auto& entry) {
      return std::tuple(refused(entry.first), entry.second.top().share(), -entry.first);
    });
  }
  if (chosen == cursors_.end() || refused(chosen->first)) return std::nullopt;
  auto& [size, cursors] = *chosen;
  Parcel parcel{.size = size};
  const std::size_t length =
      std::max<std::size_t>(appetite.slots, appetite.helpings * std::size_t{40'000} / site_count(size));
  while (!cursors.empty() && parcel.tickets.size() < length) {
    Cursor cursor = cursors.top();
    cursors.pop();
    parcel.tickets.push_back({cursor.disorder, cursor.index});
    cursor.index += stride_;
    enqueue(size, cursor);
  }
  if (cursors.empty()) cursors_.erase(chosen);
  return parcel;
}

}  // namespace mfss
