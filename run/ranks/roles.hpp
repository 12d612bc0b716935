// Rank 0, the leader, hands the other ranks samples from its own queue, and adds up what they have done.
#pragma once

#include <filesystem>

#include "run/ranks/ranks.hpp"

namespace mfss {

class Leader {
 public:
  /// Without ranks, or with one, there is nobody to lead and every member does nothing.
  explicit Leader(Ranks* ranks);
  Leader(const Leader&) = delete;
  Leader& operator=(const Leader&) = delete;
  /// Tells the followers to stop, and waits for those that have begun.
  ~Leader();

  /// `queue` must last until `finished()`, or `stop()`. Each rank is taken to have as many workers as this one.
  void begin(WorkQueue& queue, int workers);
  /// Answers the reports that have come, for a few milliseconds at most, and returns how many there were.
  std::size_t serve();
  void stop();

  [[nodiscard]] bool finished() const { return at_work_ == 0; }
  /// Of all followers together. It is `stopped` if one of them is.
  [[nodiscard]] Tally tally() const;

 private:
  void tell_all(const Order& order);

  Ranks* ranks_;
  WorkQueue* queue_ = nullptr;
  int portions_ = 1;
  bool stopped_ = false;
  std::size_t at_work_ = 0;
  std::vector<Report> latest_;
};

// The part in a run of every rank but 0.

/// Computes the samples that the leader hands this rank, and writes them to its own files in `out`. Errors go to the
/// leader. `stop` may be empty. Returns how many samples it has saved.
std::uint64_t follow_leader(Ranks& ranks, const Study& study, const std::filesystem::path& out,
                            const Hardware& hardware, const std::function<bool()>& stop);

/// The same for a run in rounds, until the leader calls `dismiss_followers`.
std::uint64_t follow_rounds(Ranks& ranks, const Study& study, const std::filesystem::path& out,
                            const Hardware& hardware, const std::function<bool()>& stop);
void dismiss_followers(Ranks& ranks);

}  // namespace mfss
