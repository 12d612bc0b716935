// What a user asks of a table or a fit. The command line and a campaign's [[fit]] share these options and their rules.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "fit/estimates/estimator.hpp"
#include "fit/pooled/fit.hpp"
#include "fit/tables/selection.hpp"
#include "host/text/settings.hpp"

namespace mfss {

/// The box moments of states, the Lyapunov exponents of bars, or the mean ratio of neighbouring spacings of levels.
enum class Quantity : std::uint8_t { moments, lyapunov, spacing_ratio };

/// As users type them, in the order of the enumeration.
const std::vector<std::string>& quantity_names();

struct TableRequest {
  std::optional<fit::Exponent> exponent;  ///< with `q`; if neither is given, a store gives α̃₀
  std::optional<double> q;
  std::optional<fit::Average> average;
  fit::Selection selection;
  std::optional<Quantity> quantity = std::nullopt;  ///< by default the moments, unless there are only bars
  std::vector<int> z =
      {};  ///< which Lyapunov exponents, from 1: any one, or 1 and 2. By default z₁, and a pool may add z₂.
  bool has_only_single_rows = false;  ///< as a graph has, in the place of boxes
};

struct FitRequest {
  TableRequest table;
  fit::FitOptions options;
  bool each = false;  ///< whether every W is a critical point of its own; `requests_for_each` gives their fits
};

std::vector<text::Option> exponent_options();
std::vector<text::Option> selection_options();  ///< the average, the boxes, the sizes and the range
std::vector<text::Option> model_options();      ///< the orders, the refits and the constraints
std::vector<text::Option> constraint_options();
text::Option each_option();

TableRequest parse_table_request(const text::Settings& settings);
FitRequest parse_fit_request(const text::Settings& settings);

}  // namespace mfss
