// What the ranks of a run tell each other. All run the same program, so numbers travel as they lie in memory.
#pragma once

#include <map>
#include <string>

#include "campaign/work/recorder.hpp"
#include "campaign/work/work_queue.hpp"

namespace mfss {

/// From the leader to a follower.
struct Order {
  enum class Kind : std::uint8_t {
    begin,    ///< with `missing`
    parcel,   ///< the answer to a request for work; without samples once all are handed out
    stop,     ///< save, and leave; a follower that has not begun leaves without a word
    dismiss,  ///< a run with a budget has no more rounds
  };

  Kind kind = Kind::stop;
  std::map<int, std::uint64_t> missing;
  Chunk parcel;
};

/// From a follower to the leader.
struct Report {
  Tally tally;
  std::optional<WorkRequest> appetite;
  bool last = false;  ///< all that the tally counts is saved
};

std::string encode(const Order& order);
std::string encode(const Report& report);
Order decode_order(std::string_view bytes);
Report decode_report(std::string_view bytes);

}  // namespace mfss
