#pragma once

#include <filesystem>
#include <vector>

#include "host/model/sample.hpp"

namespace mfss {

struct State {
  SampleKey key;
  double target = 0, energy = 0, residual = 0;
  /// At x + L(y + L(z + …)). In a complex model each site of `psi` has its components in turn, and each of those its
  /// real and its imaginary part.
  std::vector<double> psi, potential;
};

/// |ψ|² of each cell, summed over its components.
std::vector<double> intensities_of(const State& state);

/// HDF5 with the L×L×L datasets `psi` and `potential`; the rest are attributes of the root. docs/formats.md
/// says what the other models add.
void write_state(const std::filesystem::path& path, const State& state);

}  // namespace mfss
