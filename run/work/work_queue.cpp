#include "run/work/work_queue.hpp"

#include <algorithm>
#include <cmath>
#include <tuple>

#include "host/model/bar.hpp"
#include "host/model/lattice.hpp"

namespace mfss {

WorkQueue::WorkQueue(const Counts& wanted, const std::map<Point, IndexSet>& done, Shard shard, const Model& model)
    : stride_(shard.count), dimension_(model.dimension), rows_in_cell_(model.rows_in_cell()) {
  // The samples of all points, one after another, are dealt to the shards in turn, like cards.
  std::uint64_t dealt = 0;
  for (const auto& [point, count] : wanted) {
    const auto stored = done.find(point);
    const Cursor first{point.control, (shard.index + stride_ - dealt % stride_) % stride_, count,
                       stored == done.end() ? nullptr : &stored->second};
    dealt += count;
    std::uint64_t missing = first.index < count ? (count - first.index - 1) / stride_ + 1 : 0;
    if (first.done != nullptr) {
      first.done->for_each(
          [&](std::uint64_t index) { missing -= index < count && index % stride_ == first.index ? 1 : 0; });
    }
    if (missing > 0) missing_[point.sample_size()] += missing;
    enqueue(point.sample_size(), first);
  }
}

void WorkQueue::enqueue(SampleSize size, Cursor cursor) {
  while (cursor.index < cursor.end && cursor.done != nullptr && cursor.done->contains(cursor.index))
    cursor.index += stride_;
  if (cursor.index < cursor.end) cursors_[size].push(cursor);
}

std::optional<Chunk> WorkQueue::take(const WorkRequest& request) {
  const std::scoped_lock lock(mutex_);
  const auto refused = [&](SampleSize size) { return !request.taken[WorkRequest::place_of(size)]; };
  auto chosen = request.stay_with ? cursors_.find(*request.stay_with) : cursors_.end();
  if (chosen == cursors_.end()) {
    // The size that lags most and, of equals, the largest, so that the run ends on quick ones.
    chosen = std::ranges::min_element(cursors_, {}, [&](const auto& entry) {
      return std::tuple(refused(entry.first), entry.second.top().share(), -entry.first.side);
    });
  }
  if (chosen == cursors_.end() || refused(chosen->first)) return std::nullopt;
  auto& [size, cursors] = *chosen;
  Chunk chunk{.size = size};
  // A core solves small lattices with this many sites in all in about a tenth of a second. That is long beside the
  // asking, and short beside the end of a run, when the other workers wait.
  constexpr double kSitesInAChunk = 40'000;
  // A bar takes about as long as a lattice with its width times half the square of its slice's sites.
  const auto sites = std::pow(size.side, dimension_) * rows_in_cell_;
  const double weight = size.kind == SampleKind::bar ? sites * sites / (2 * size.side) : sites;
  const auto length =
      std::max<std::size_t>(request.slots, static_cast<std::size_t>(request.portions * kSitesInAChunk / weight));
  while (!cursors.empty() && chunk.samples.size() < length) {
    Cursor cursor = cursors.top();
    cursors.pop();
    chunk.samples.push_back({cursor.control, cursor.index});
    cursor.index += stride_;
    enqueue(size, cursor);
  }
  if (cursors.empty()) cursors_.erase(chosen);
  return chunk;
}

}  // namespace mfss
