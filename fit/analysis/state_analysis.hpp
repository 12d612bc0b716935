// The moments and exponents of a single wavefunction: `mfss analyse`.
#pragma once

#include <map>

#include "fit/analysis/fit_output.hpp"
#include "host/formats/wavefunction.hpp"
#include "host/measure/moments.hpp"

namespace mfss {

StateRequest parse_state_request(const text::Settings& settings);

/// All divisors of L below L if none is given. Throws std::invalid_argument, listing those, for any other number.
std::vector<int> checked_boxes(int size, const std::vector<double>& boxes);

StateAnalysis analyse(const formats::Wavefunction& state, const StateRequest& request);

Json to_json(const StateAnalysis& analysis);
std::string to_text(const StateAnalysis& analysis);

}  // namespace mfss
