// Users' wavefunctions, from any code. docs/your-data.md lists the forms that are read.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "host/formats/grid.hpp"
#include "host/text/settings.hpp"

namespace mfss::formats {

struct Wavefunction {
  int dimension = 0, size = 0;
  std::vector<double> intensities;  ///< |ψ|², with the sum 1
  std::vector<std::string> notes;   ///< all that was assumed about the file
  std::vector<Warning> warnings;    ///< the doubts that its results are worth anything
};

std::vector<text::Option> read_options();
ReadOptions parse_read_options(const text::Settings& settings);

/// Throws std::invalid_argument with the name of the file and the cause.
Wavefunction read_wavefunction(const std::filesystem::path& path, const ReadOptions& options);

/// Checks the values, makes the sides equal if the options say how, and normalises. Throws std::invalid_argument.
Wavefunction from_grid(Grid grid, const ReadOptions& options);

}  // namespace mfss::formats
