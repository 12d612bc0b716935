// Synthetic data with a known answer, and how often the default fit's intervals hold it.
#pragma once

#include <filesystem>

#include "fit/pooled/fit.hpp"

namespace mfss::testing {

struct KnownTruth {
  std::string name;
  fit::Table exact;  ///< values without noise, and the errors that the noise is to have
  fit::Results<double> values;
  fit::Orders orders;                 ///< the true ones or, if it is no polynomial, generous ones
  fit::Selection selection;           ///< the rows that those orders can fit
  fit::Constraints constraints = {};  ///< with the true W_c; each set holds it at a value within its error
  double width_of_true_form = 0;      ///< for the exponent, if W_c is held
};

/// The fits to four of the project's tables and, if `outside` is not empty, to a transfer-matrix study in it; two
/// scaling functions that are no polynomials; bars; and states at a W_c that is known.
std::vector<KnownTruth> known_truths(const std::filesystem::path& source, const std::filesystem::path& outside);

/// With noise of the table's covariance.
fit::Table with_noise(fit::Table exact, unsigned seed);

struct Coverage {
  int answered = 0;
  fit::Results<double> held;  ///< as a share of the answered sets
  fit::Results<double> width, width_at_orders;
  std::map<std::string, int> warned;  ///< the sets, by the code of the warning
};

/// For the sets with seeds from `first_seed` on, on all cores.
Coverage coverage_of(const KnownTruth& truth, int first_seed, int sets, bool with_warnings = false);

}  // namespace mfss::testing
