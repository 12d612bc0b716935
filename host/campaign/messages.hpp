// What the ranks of a run tell each other. All run the same program, so numbers travel as they lie in memory.
#pragma once

#include <map>
#include <string>

#include "mfss/campaign/recorder.hpp"
#include "mfss/campaign/work_queue.hpp"

namespace mfss {

/// From the leader to a follower.
struct Order {
  enum class Kind : std::uint8_t {
    begin,   ///< with `missing`
    parcel,  ///< the answer to an appetite; without tickets once all are handed out
    stop,    ///< save, and leave; a follower that has not begun leaves without a word
  };

  Kind kind = Kind::stop;
  std::map<int, std::uint64_t> missing;
  Parcel parcel;
};

/// From a follower to the leader.
struct Report {
  Tally tally;
  std::optional<Appetite> appetite;
  bool last = false;  ///< all that the tally counts is saved
};

std::string encode(const Order& order);
std::string encode(const Report& report);
Order decode_order(std::string_view bytes);
Report decode_report(std::string_view bytes);

}  // namespace mfss
