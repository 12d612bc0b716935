// The samples that a run still has to compute, and the order in which it takes them.
#pragma once

#include <bitset>
#include <cstdint>
#include <map>
#include <mutex>
#include <optional>
#include <queue>
#include <vector>

#include "mfss/model/sample.hpp"
#include "mfss/store/store.hpp"

namespace mfss {

/// Share number `index` (from 0) of `count`. The samples are dealt in turn, so the shares cost the same.
struct Shard {
  std::uint64_t index = 0, count = 1;
};

struct Ticket {
  double disorder = 0;
  std::uint64_t index = 0;
};

/// Samples of one size.
struct Parcel {
  int size = 0;
  std::vector<Ticket> tickets;
};

struct Appetite {
  int stay_with = 0;                  ///< a size that is to be served if any of it is left, out of turn
  int slots = 1;                      ///< samples that the taker solves side by side
  int helpings = 1;                   ///< of about a tenth of a second on a core
  std::bitset<kMaxSize + 1> refused;  ///< the sizes that are left to other devices
};

class WorkSource {
 public:
  virtual ~WorkSource() = default;
  /// Nothing once all work that the taker does not refuse is handed out. Any thread may call it.
  virtual std::optional<Parcel> take(const Appetite& appetite) = 0;
};

/// Goes round the grid in the order of the sample index, as a share of each point's samples. A campaign that stops
/// early is then about equally complete everywhere, whichever samples are quick to solve.
class WorkQueue final : public WorkSource {
 public:
  /// Both maps must outlive the queue.
  WorkQueue(const std::map<GridPoint, std::uint64_t>& wanted, const std::map<GridPoint, IndexSet>& done, Shard shard);

  /// The number of samples to do at the outset, by size.
  [[nodiscard]] const std::map<int, std::uint64_t>& missing() const { return missing_; }

  std::optional<Parcel> take(const Appetite& appetite) override;

 private:
  struct Cursor {
    [[nodiscard]] double share() const { return static_cast<double>(index) / static_cast<double>(end); }
    /// Whether it comes later.
    bool operator<(const Cursor& other) const {
      return std::pair(share(), disorder) > std::pair(other.share(), other.disorder);
    }

    double disorder;
    std::uint64_t index, end;
    const IndexSet* done;
  };

  void enqueue(int size, Cursor cursor);

  std::uint64_t stride_;
  std::map<int, std::uint64_t> missing_;
  std::mutex mutex_;
  std::map<int, std::priority_queue<Cursor>> cursors_;
};

}  // namespace mfss
