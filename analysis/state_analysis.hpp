// The moments and exponents of a single wavefunction: `mfss analyse`.
#pragma once

#include <map>

#include "analysis/fit_output.hpp"
#include "host/formats/wavefunction.hpp"
#include "host/measure/moments.hpp"

namespace mfss {

struct StateRequest {
  std::vector<double> q = default_q();
  std::vector<double> boxes;  ///< empty for all
};

StateRequest parse_state_request(const text::Settings& settings);

/// All divisors of L below L if none is given. Throws std::invalid_argument, listing those, for any other number.
std::vector<int> checked_boxes(int size, const std::vector<double>& boxes);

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
  std::vector<std::string> warnings;
  std::map<std::string, std::string> warning_codes = {};  ///< by the text of the warning
};

StateAnalysis analyse(const formats::Wavefunction& state, const StateRequest& request);

Json to_json(const StateAnalysis& analysis);
std::string to_text(const StateAnalysis& analysis);

}  // namespace mfss
