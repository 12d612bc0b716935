// How far a campaign has come: `mfss status`.
#pragma once

#include <map>

#include "fit/analysis/fit_output.hpp"
#include "run/campaign/campaign.hpp"

namespace mfss {

struct StoreStatus {
  struct Count {
    std::uint64_t done = 0;
    std::optional<std::uint64_t> wanted;  ///< nothing if no campaign names the point
    std::uint64_t missing = 0;            ///< of those wanted
  };

  Study study;
  std::map<Point, Count> points;
  Count total;
  std::size_t files = 0;
  std::vector<std::string> damaged;  ///< a message for each file
  std::vector<Warning> warnings;
};

/// What is wanted comes from the campaign that last ran in the folder. Only reads, so a run may be writing. Throws
/// std::invalid_argument if there are neither samples nor a campaign.
StoreStatus status_of(const Store& store);

Json to_json(const StoreStatus& status);
std::string to_text(const StoreStatus& status);

}  // namespace mfss
