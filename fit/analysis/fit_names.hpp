// What a fit's text and its JSON both name: its results, and the choices that it made.
#pragma once

#include "fit/analysis/fit_output.hpp"

namespace mfss {

/// The results of a fit in the order in which they are shown, with their symbols.
std::vector<std::pair<Parameter, std::string>> results_of(const fit::Fit& fit);

/// As it would be typed.
std::string held_text(const fit::Constraints& constraints);

/// The options that repeat what the fit chose, in the order in which they are shown.
std::vector<std::pair<std::string, Json>> choices_of(const fit::Fit& fit);
/// The same, as on the command line.
std::string options_of(const fit::Fit& fit);

}  // namespace mfss
