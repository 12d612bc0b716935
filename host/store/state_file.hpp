#pragma once

#include <filesystem>
#include <vector>

#include "host/model/sample.hpp"

namespace mfss {

struct State {
  SampleKey key;
  double target = 0, energy = 0, residual = 0;
  std::vector<double> psi, potential;  ///< at x + L(y + Lz)
};

/// HDF5 with the L×L×L datasets `psi` and `potential`; the rest are attributes of the root.
void write_state(const std::filesystem::path& path, const State& state);

}  // namespace mfss
