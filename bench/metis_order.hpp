#pragma once

#include <metis.h>

#include <array>

#include "host/model/lattice.hpp"

namespace mfss::bench {

/// The place of each row in METIS's nested dissection, counted from 1. Time is no object, so it tries many separators.
inline std::vector<int> metis_positions(const HoppingPattern& pattern) {
  idx_t rows = pattern.sites();
  std::vector<idx_t> starts(pattern.starts.begin(), pattern.starts.end());
  std::vector<idx_t> adjacent(pattern.columns.begin(), pattern.columns.end());
  std::array<idx_t, METIS_NOPTIONS> options{};
  METIS_SetDefaultOptions(options.data());
  options[METIS_OPTION_NSEPS] = 5;
  std::vector<idx_t> order(rows);
  std::vector<idx_t> positions(rows);
  METIS_NodeND(&rows, starts.data(), adjacent.data(), nullptr, options.data(), order.data(), positions.data());
  for (idx_t& position : positions) ++position;
  return {positions.begin(), positions.end()};
}

}  // namespace mfss::bench
