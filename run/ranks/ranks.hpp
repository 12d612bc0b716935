// The processes of a run on several machines, as the run sees them. The folder mpi provides them.
#pragma once

#include <map>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "run/hardware/plan.hpp"
#include "run/work/recorder.hpp"
#include "run/work/work_queue.hpp"

namespace mfss {

/// For one thread. Rank 0 leads.
class Ranks {
 public:
  struct Message {
    int from = 0;
    std::string bytes;
  };

  virtual ~Ranks() = default;
  [[nodiscard]] virtual int rank() const = 0;
  [[nodiscard]] virtual int count() const = 0;
  /// What is this rank's of its machine.
  [[nodiscard]] virtual NodeShare share() const = 0;
  /// Does not wait for the receiver. Messages from one rank to another keep their order.
  virtual void send(int to, std::string bytes) = 0;
  /// Does not wait.
  virtual std::optional<Message> receive() = 0;
};

/// What the launcher has given one process of a machine.
struct NodeProcess {
  std::vector<int> cores;
  std::string visible_gpus;  ///< processes with the same text see the same GPUs
  /// Of the GPUs that it may use. They overrule the text: in a cgroup each process may see its own GPU as number 0.
  std::vector<std::string> gpu_uuids = {};
};

/// Each core goes in equal parts to the processes that may use it. `most_cores` is a limit on all of them together.
NodeShare share_of(std::span<const NodeProcess> node, std::size_t own, double most_cores);

// What the ranks tell each other. All run the same program, so numbers travel as they lie in memory.

/// From the leader to a follower.
struct Order {
  enum class Kind : std::uint8_t {
    begin,    ///< with `missing`
    chunk,    ///< the answer to a request for work; without samples once all are handed out
    stop,     ///< save, and leave; a follower that has not begun leaves without a word
    dismiss,  ///< a run with a budget has no more rounds
  };

  Kind kind = Kind::stop;
  std::map<SampleSize, std::uint64_t> missing;
  Chunk chunk;
};

/// From a follower to the leader.
struct Report {
  Tally tally;
  std::optional<WorkRequest> request;
  bool last = false;  ///< all that the tally counts is saved
};

std::string encode(const Order& order);
std::string encode(const Report& report);
Order decode_order(std::string_view bytes);
Report decode_report(std::string_view bytes);

}  // namespace mfss
