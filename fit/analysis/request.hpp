// What a user asks of a table or a fit. The command line and a campaign's [[fit]] share these options and their rules.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "fit/estimates/estimator.hpp"
#include "fit/pooled/fit.hpp"
#include "fit/tables/table.hpp"
#include "host/text/settings.hpp"
#include "mfss/fit.hpp"

namespace mfss {

using fit::Parameter;

/// From a name as a user may type it, in any letter case; nothing if it is no parameter.
std::optional<Parameter> typed_parameter(const std::string& name);

std::vector<text::Option> exponent_options();
std::vector<text::Option> selection_options();  ///< the average, the boxes, the sizes and the range
std::vector<text::Option> model_options();      ///< the orders, the refits and the constraints
std::vector<text::Option> constraint_options();
text::Option each_option();

TableRequest parse_table_request(const text::Settings& settings);
FitRequest parse_fit_request(const text::Settings& settings);

}  // namespace mfss
