#include "compat/campaign/follower.hpp"

#include "campaign/ranks/follower.hpp"

namespace mfss {

std::uint64_t follow(const StoreModel& model, const RunOptions& options) {
  return follow_leader(*options.ranks, model, options.out, options.hardware, options.stop);
}

}  // namespace mfss
