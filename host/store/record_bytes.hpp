#pragma once

#include "host/store/model.hpp"

namespace mfss {

/// About the memory that it takes.
inline std::size_t bytes_of(const SampleRecord& record) {
  std::size_t bytes = 0;
  for (const Moments& state : record.moments) {
    bytes += 2 * sizeof(double) * state.r.size();
    for (const Histogram& histogram : state.histograms) bytes += sizeof(std::uint32_t) * histogram.counts.size();
  }
  for (const auto& [name, column] : record.columns) bytes += sizeof(double) * column.values.size();
  return bytes;
}

}  // namespace mfss
