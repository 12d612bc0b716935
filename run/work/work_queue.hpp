// The samples that a run still has to compute, and the order in which it takes them.
#pragma once

#include <algorithm>
#include <bitset>
#include <cstdint>
#include <map>
#include <mutex>
#include <optional>
#include <queue>
#include <vector>

#include "host/model/sample.hpp"
#include "host/store/study.hpp"
#include "mfss/run.hpp"
#include "mfss/store.hpp"

namespace mfss {

/// A sample of a given size: the value of the control parameter, and its number at that point.
struct SampleId {
  double control = 0;
  std::uint64_t index = 0;
};

/// Samples of one size that a worker takes in one go, so that it need not ask for each.
struct Chunk {
  SampleSize size;
  std::vector<SampleId> samples;
};

/// What a worker asks for when it has run out of samples.
struct WorkRequest {
  /// The size that it is set up for. If any samples of it are left it gets those, even if another size lags.
  std::optional<SampleSize> stay_with;
  int slots = 1;     ///< samples that it solves side by side; it gets at least as many
  int portions = 1;  ///< how much work it gets, in units of about a tenth of a second on a core
  std::bitset<2 * (kMaxSize + 2)> taken =
      ~decltype(taken)();  ///< by `place_of`; the other sizes are left to other devices

  /// Only the CPU takes sizes beyond the largest built-in one, so they share a place.
  static std::size_t place_of(SampleSize size) {
    return 2 * std::min(size.side, kMaxSize + 1) + (size.kind == SampleKind::bar ? 1 : 0);
  }
};

class WorkSource {
 public:
  virtual ~WorkSource() = default;
  /// Nothing once all work that the worker does not refuse is handed out. Any thread may call it.
  virtual std::optional<Chunk> take(const WorkRequest& request) = 0;
};

/// Always serves the point of the grid that has the smallest fraction of its samples handed out, lowest index first. A
/// campaign that stops early is then about equally complete everywhere, whichever samples are quick to solve.
class WorkQueue final : public WorkSource {
 public:
  /// Both maps must outlive the queue.
  WorkQueue(const Counts& wanted, const std::map<Point, IndexSet>& done, Shard shard,
            const Model& model = *built_in_model());

  /// The number of samples to do at the outset, by size.
  [[nodiscard]] const std::map<SampleSize, std::uint64_t>& missing() const { return missing_; }

  std::optional<Chunk> take(const WorkRequest& request) override;

 private:
  /// The next sample to hand out at one point of the grid.
  struct Cursor {
    [[nodiscard]] double share() const { return static_cast<double>(index) / static_cast<double>(end); }
    /// Whether it comes later.
    bool operator<(const Cursor& other) const {
      return std::pair(share(), control) > std::pair(other.share(), other.control);
    }

    double control;
    std::uint64_t index, end;
    const IndexSet* done;
  };

  void enqueue(SampleSize size, Cursor cursor);

  std::uint64_t stride_;
  int dimension_, rows_in_cell_;
  std::map<SampleSize, std::uint64_t> missing_;
  std::mutex mutex_;
  std::map<SampleSize, std::priority_queue<Cursor>> cursors_;
};

}  // namespace mfss
