// The moments and exponents of a single wavefunction, and how its file is read.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "mfss/errors.hpp"

namespace mfss {

/// What the numbers of a state stand for: ψ, or |ψ|².
enum class Values : std::uint8_t { amplitude, intensity };

/// −1 to 2 in steps of 1/4.
std::vector<double> default_q();

struct StateRequest {
  std::vector<double> q = default_q();
  std::vector<double> boxes;  ///< empty for all
};

struct StateAnalysis {
  /// What is undefined is NaN, and a warning says why.
  struct Row {
    double q = 0;
    int box = 0;
    double r = 0, s = 0, alpha = 0, delta = 0, tau = 0, f = 0;
  };

  int dimension = 0, size = 0;
  std::vector<Row> rows;           ///< by q, then by box size
  std::vector<std::string> notes;  ///< what was assumed about the file
  std::vector<Warning> warnings;
};

}  // namespace mfss

namespace mfss::formats {

using Shape = std::vector<std::size_t>;  ///< the last index runs fastest

struct ReadOptions {
  Shape shape;                       ///< empty if the file is to tell
  std::optional<Values> values;      ///< amplitudes, if nothing is said
  bool crop = false;                 ///< to the shortest side
  std::optional<std::size_t> side;   ///< to crop to
  std::string dataset;               ///< of an HDF5, .npz or .mat file; or a real and an imaginary one, as "re,im"
  std::vector<std::size_t> columns;  ///< from 0: the value's, or the real and the imaginary part's
};

}  // namespace mfss::formats
