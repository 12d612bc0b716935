// The campaign file. docs/formats.md gives its keys.
#pragma once

#include <filesystem>
#include <map>
#include <string>
#include <vector>

#include "analysis/request.hpp"
#include "host/store/store.hpp"

namespace mfss {

struct Campaign {
  StoreModel model;
  std::map<GridPoint, std::uint64_t> samples;  ///< wanted at each point
  std::vector<FitRequest> fits;
  std::string text;                              ///< of the file
  std::map<GridPoint, std::uint64_t> bars = {};  ///< wanted at each width and value of the control parameter
};

/// Checks everything that can be checked without a machine or a folder. Throws std::invalid_argument with `origin`, the
/// key, its value and the rule.
Campaign parse_campaign(const std::string& text, const std::string& origin);
Campaign read_campaign(const std::filesystem::path& path);

}  // namespace mfss
