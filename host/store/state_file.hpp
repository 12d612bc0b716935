#pragma once

#include <filesystem>
#include <vector>

#include "host/model/model.hpp"
#include "host/model/sample.hpp"

namespace mfss {

/// |ψ|² of each cell, summed over its components.
std::vector<double> intensities_of(const State& state);

/// Whether write_state has made this file.
bool is_state_file(const std::filesystem::path& path);

/// HDF5 with the L×L×L datasets `psi` and `potential`; the rest are attributes of the root. docs/formats.md
/// says what the other models add.
void write_state(const std::filesystem::path& path, const State& state, const Model& model);

}  // namespace mfss
