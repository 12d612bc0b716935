// The control parameter of a table: the disorder W, or in a scan in energy E. Keys of results always say W.
#pragma once

#include "fit/fit.hpp"

namespace mfss::fit {

/// "W" or "E".
std::string control_of(const Table& table);

/// One of our own messages, with W and W_c called by the name of `control`.
std::string in_terms_of(const std::string& control, std::string message);

}  // namespace mfss::fit
